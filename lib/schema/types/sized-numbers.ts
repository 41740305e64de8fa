// Numbers that are always stored as one BSON type. A plain `Number` is an int or a double, as its value has it.
import { Double } from "mongodb";
import { loadNumber, NUMERIC, toNumber } from "./number";
import { isBsonClass, scalarType } from "./scalar";

export const DOUBLE = scalarType({
  ...NUMERIC,
  kind: "double",
  isNamedBy: (declared) => isBsonClass(declared, "Double"),
  expected: "a number",
  bsonTypes: ["double"],
  cast: toNumber,
  store: (live) => (typeof live === "number" ? new Double(live) : undefined),
  load: loadNumber,
  // An upsert stores its filter's values.
  operand(given) {
    const cast = toNumber(given);
    return cast === undefined ? NUMERIC.operand.call(this, given) : new Double(cast);
  },
});

export const INT32 = scalarType({
  ...NUMERIC,
  kind: "int32",
  isNamedBy: (declared) => isBsonClass(declared, "Int32"),
  expected: "a whole number that fits in 32 bits",
  bsonTypes: ["int"],
  // BSON stores such a number as an int by itself, unless it is -0.
  cast(given) {
    const number = toNumber(given);
    return number !== undefined && (number | 0) === number ? number | 0 : undefined;
  },
  load: loadNumber,
  operand(given) {
    return this.cast(given) ?? NUMERIC.operand.call(this, given);
  },
});
