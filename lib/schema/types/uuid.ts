import { Binary, UUID } from "mongodb";
import { copyValue } from "../../values/copy";
import { subtypeOf } from "../../values/hidden-form";
import type { FieldType } from "../field";
import { ANYTHING } from "./any";
import { BUFFER } from "./buffer";
import { SCALAR } from "./scalar";

const TEXT = /^(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32})$/i;

export const UUID_TYPE: FieldType = {
  ...SCALAR,
  kind: "uuid",
  expected: "a UUID, or its text such as 3b241101-e2bb-4255-8caf-4136c566a962",
  least: new UUID(Buffer.alloc(16)),
  cast: toUuid,
  load: (stored) => (typeof stored === "string" ? stored : (toUuid(copyValue(stored)) ?? copyValue(stored))),
  json: (live, tag, inner) =>
    live instanceof UUID ? live.toHexString() : SCALAR.json.call(ANYTHING, live, tag, inner),
  jsonSchema: () => ({ bsonType: ["binData"] }),
};

/** The class may come from another copy of the driver, and shares its tag with `Binary`. */
export function isUuidClass(type: unknown): boolean {
  return typeof type === "function" && type.prototype?._bsontype === "Binary" && "toHexString" in type.prototype;
}

function toUuid(value: unknown): UUID | undefined {
  if (value instanceof UUID) return value;
  if (typeof value === "string") return TEXT.test(value) ? new UUID(value) : undefined;
  const bytes = BUFFER.cast(value) as Buffer | undefined;
  return bytes?.length === 16 && subtypeOf(bytes) === Binary.SUBTYPE_UUID ? new UUID(Buffer.from(bytes)) : undefined;
}
