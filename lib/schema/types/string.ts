import type { FieldType } from "../field";
import { boundsAs, SCALAR } from "./scalar";

export const STRING: FieldType = {
  ...SCALAR,
  kind: "string",
  expected: "a string",
  least: "",
  unit: "character",
  sizeOf: (live) => [...(live as string)].length,
  cast: (given) => (typeof given === "string" ? given : undefined),
  jsonSchema() {
    return {
      bsonType: ["string"],
      ...(this.required && { minLength: 1 }),
      ...boundsAs("minLength", "maxLength", this),
    };
  },
};
