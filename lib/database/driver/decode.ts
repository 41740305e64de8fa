import { BSON, type Document } from "mongodb";
import type { Connection } from "../../pool/lender";

/** Decodes rows that were read with `raw`, as the driver would have. */
export function decoder({ db: { bsonOptions } }: Connection, more?: object): (bytes: Uint8Array) => Document {
  const options = {
    ...bsonOptions,
    ...more,
    raw: false,
    validation: { utf8: bsonOptions.enableUtf8Validation !== false },
  };
  return (bytes) => BSON.deserialize(bytes, options);
}
