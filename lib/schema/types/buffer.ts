import { types } from "node:util";
import { Binary } from "mongodb";
import { isSame } from "../../values/equality";
import { subtypeOf, withSubtype } from "../../values/hidden-form";
import { bsonType } from "../../values/objects";
import { scalarType } from "./scalar";

export const BUFFER = scalarType({
  kind: "buffer",
  isNamedBy: (declared) => declared === Buffer,
  expected: "a Buffer",
  bsonTypes: ["binData"],
  least: new Binary(Buffer.alloc(0)),
  unit: "byte",
  sizeOf: (live) => (live as Buffer).length,
  cast: toBuffer,
  load: (stored) => (bsonType(stored) === "Binary" ? toBuffer(stored) : undefined),
  // A copy that the user made of the bytes has no subtype, and is no edit.
  equal(live, stored) {
    const loaded = this.load(stored, {});
    return isSame(live, Buffer.isBuffer(loaded) && isGeneric(live) ? Buffer.from(loaded) : loaded);
  },
});

function isGeneric(value: unknown): boolean {
  return types.isUint8Array(value) && subtypeOf(value) === Binary.SUBTYPE_DEFAULT;
}

function toBuffer(value: unknown): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (bsonType(value) !== "Binary") return undefined;
  const { buffer, position, sub_type } = value as Binary;
  return withSubtype(Buffer.from(buffer.subarray(0, position)), sub_type);
}
