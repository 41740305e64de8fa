// Numbers that are always stored as one BSON type. A plain `Number` is an int or a double, as its value has it.
import { Double } from "mongodb";
import { copyDocument } from "../../values/checked-copy";
import type { FieldType } from "../field";
import { NUMBER } from "./number";

export const DOUBLE: FieldType = {
  ...NUMBER,
  kind: "double",
  store: (live) => (typeof live === "number" ? new Double(live) : copyDocument(live)),
  // An upsert stores its filter's values.
  operand(given, path) {
    const cast = this.cast(given);
    return cast === undefined ? NUMBER.operand.call(this, given, path) : new Double(cast as number);
  },
  jsonSchema() {
    return { ...NUMBER.jsonSchema.call(this), bsonType: ["double"] };
  },
};

export const INT32: FieldType = {
  ...NUMBER,
  kind: "int32",
  expected: "a whole number that fits in 32 bits",
  // BSON stores such a number as an int by itself, unless it is -0.
  cast(given) {
    const number = NUMBER.cast(given) as number | undefined;
    return number !== undefined && (number | 0) === number ? number | 0 : undefined;
  },
  operand(given, path) {
    return this.cast(given) ?? NUMBER.operand.call(this, given, path);
  },
  jsonSchema() {
    return { ...NUMBER.jsonSchema.call(this), bsonType: ["int"] };
  },
};
