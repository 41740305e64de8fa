import { boundsAs, scalarType } from "./scalar";

export const STRING = scalarType({
  kind: "string",
  isNamedBy: (declared) => declared === String,
  expected: "a string",
  bsonTypes: ["string"],
  least: "",
  unit: "character",
  sizeOf: (live) => [...(live as string)].length,
  cast: (given) => (typeof given === "string" ? given : undefined),
  keywords: (field) => ({ ...(field.required && { minLength: 1 }), ...boundsAs("minLength", "maxLength", field) }),
});
