// The layers of lib/, from the top. Each may import those below it, and imports of types count too.
const LAYERS = [
  "cli/",
  "testing/",
  "jobs/",
  "index.ts",
  "http/",
  "model/",
  "database/",
  "migrations/",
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

const STATELESS = [
  "timers.ts",
  "query/options",
  "values/objects",
  "config/nearest",
  "config/uri.ts",
  "pool/fake-microtasks",
  "migrations/for-command",
];

/** Each of these may import index.ts, and the files of the folder beside its name. */
const ON_THE_PUBLIC_API = { "jobs/": "jobs/", "cli/doctor": "cli/" };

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
      name: "built-apart",
      comment: "The kit and the command are bundles of their own. A module with state must come through index.ts.",
      severity: "error",
      from: { path: within(["cli/", "testing/"]) },
      to: { path: "^lib/", pathNot: within(["cli/", "testing/", "index.ts", "errors.ts", ...STATELESS]) },
    },
    ...Object.entries(ON_THE_PUBLIC_API).map(([part, own]) => ({
      name: "public-api-only",
      comment: "This part is built on what users have. If it needs something private, so do they.",
      severity: "error",
      from: { path: within([part]) },
      to: { path: "^lib/", pathNot: within([own, "index\\.ts$"]) },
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
