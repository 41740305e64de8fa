import { scalarType } from "./scalar";

export const BOOLEAN = scalarType({
  kind: "boolean",
  isNamedBy: (declared) => declared === Boolean,
  expected: "true or false",
  bsonTypes: ["bool"],
  least: false,
  cast(given) {
    if (given === "true" || given === "false") return given === "true";
    return typeof given === "boolean" ? given : undefined;
  },
});
