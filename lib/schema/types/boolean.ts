import type { FieldType } from "../field";
import { SCALAR } from "./scalar";

export const BOOLEAN: FieldType = {
  ...SCALAR,
  kind: "boolean",
  expected: "true or false",
  least: false,
  cast(given) {
    if (given === "true" || given === "false") return given === "true";
    return typeof given === "boolean" ? given : undefined;
  },
  jsonSchema: () => ({ bsonType: ["bool"] }),
};
