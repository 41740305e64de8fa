// The layers of lib/, from the top. Each may import those below it, and imports of types count too.
const LAYERS = [
  "index.ts",
  "http/",
  "model/",
  "database/",
  "record/",
  "sync/",
  "schema/",
  "behaviors/",
  "driver/",
  "operation/",
  "types/",
  "pool/",
  "query/",
  "values/",
  "config/",
  "context.ts",
  "timers.ts",
  "errors.ts",
];

const within = (layers) => `^lib/(${layers.join("|")})`;

module.exports = {
  forbidden: [
    {
      name: "no-circle",
      comment: "Only the public types may name each other. See docs/contributing.md.",
      severity: "error",
      from: { pathNot: "^lib/types/" },
      to: { circular: true },
    },
    ...LAYERS.map((layer, place) => ({
      name: "imports-point-down",
      comment: "Declare an interface for the higher layer to implement. See docs/contributing.md.",
      severity: "error",
      from: { path: within([layer]) },
      to: { path: "^lib/", pathNot: within(LAYERS.slice(place)) },
    })),
    {
      name: "types-have-no-code",
      severity: "error",
      from: { path: "^lib/" },
      to: { path: "^lib/types/", dependencyTypesNot: ["type-only"] },
    },
  ],
  options: { tsPreCompilationDeps: true, includeOnly: "^lib/" },
};
