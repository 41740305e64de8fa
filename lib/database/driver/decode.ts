import { BSON, type AbstractCursor, type Document } from "mongodb";
import type { Connection } from "../../pool/lender";
import type { Operation } from "../operation";
import { EXACT } from "./options";

/** Decodes rows that were read with `raw`, as the driver would have. */
export function decoder({ exact }: Operation, { db: { bsonOptions } }: Connection): (bytes: Uint8Array) => Document {
  const options = {
    ...bsonOptions,
    ...(exact && EXACT),
    raw: false,
    validation: { utf8: bsonOptions.enableUtf8Validation !== false },
  };
  return (bytes) => BSON.deserialize(bytes, options);
}

/** `toArray` for a `raw` cursor. The driver's own decoding copies its options for every row, which costs a tenth of a load. */
export async function decodeAll(
  cursor: AbstractCursor<Document>,
  decode: (bytes: Uint8Array) => Document,
): Promise<Document[]> {
  const rows: Document[] = [];
  try {
    while (await cursor.hasNext())
      for (const bytes of cursor.readBufferedDocuments()) rows.push(decode(bytes as Uint8Array));
    return rows;
  } finally {
    await cursor.close();
  }
}
