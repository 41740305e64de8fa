import { Binary, UUID } from "mongodb";
import { copyValue } from "../../values/copy";
import { subtypeOf } from "../../values/hidden-form";
import { BUFFER } from "./buffer";
import { isBsonClass, scalarType } from "./scalar";

const TEXT = /^(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32})$/i;

export const UUID_TYPE = scalarType({
  kind: "uuid",
  // The class shares its tag with `Binary`.
  isNamedBy: (declared) => isBsonClass(declared, "Binary") && "toHexString" in declared.prototype,
  expected: "a UUID, or its text such as 3b241101-e2bb-4255-8caf-4136c566a962",
  bsonTypes: ["binData"],
  least: new UUID(Buffer.alloc(16)),
  cast: toUuid,
  load: (stored) => (typeof stored === "string" ? undefined : toUuid(copyValue(stored))),
  json: (live) => (live instanceof UUID ? live.toHexString() : undefined),
});

function toUuid(value: unknown): UUID | undefined {
  if (value instanceof UUID) return value;
  if (typeof value === "string") return TEXT.test(value) ? new UUID(value) : undefined;
  const bytes = BUFFER.cast(value) as Buffer | undefined;
  return bytes?.length === 16 && subtypeOf(bytes) === Binary.SUBTYPE_UUID ? new UUID(Buffer.from(bytes)) : undefined;
}
