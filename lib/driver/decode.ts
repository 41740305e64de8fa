import { BSON, type AbstractCursor, type Document } from "mongodb";
import type { Operation } from "../operation/operation";
import type { Connection } from "../pool/lender";
import { EXACT, keepBytes, restoreExact } from "../values/exact";
import { setOwn } from "../values/objects";
import { isExact } from "./options";

/** Decodes rows that were read with `raw`, as the driver would have. A class's rows may be written back, so they keep their bytes. */
export function decoder(operation: Operation, { db: { bsonOptions } }: Connection): (bytes: Buffer) => Document {
  const exact = isExact(operation);
  const options = {
    ...bsonOptions,
    ...(exact && EXACT),
    raw: false,
    validation: { utf8: bsonOptions.enableUtf8Validation !== false },
  };
  if (exact) return (bytes) => restoreExact(keepBytes(BSON.deserialize(bytes, options), bytes));
  if (operation.target.definition) return (bytes) => keepBytes(BSON.deserialize(bytes, options), bytes);
  return (bytes) => BSON.deserialize(bytes, options);
}

/** `toArray` for a `raw` cursor. The driver's own decoding copies its options for every row, which costs a tenth of a load. */
export async function decodeAll(
  cursor: AbstractCursor<Document>,
  decode: (bytes: Buffer) => Document,
): Promise<Document[]> {
  const rows: Document[] = [];
  try {
    while (await cursor.hasNext())
      for (const bytes of cursor.readBufferedDocuments()) rows.push(decode(bytes as Buffer));
    return rows;
  } finally {
    await cursor.close();
  }
}

/** With `raw`, each object in a command's reply comes as its bytes, and so does each in its error. */
export function decodeParts<T extends Document>(reply: T, decode: (bytes: Buffer) => Document): T {
  for (const [key, part] of Object.entries(reply)) {
    if (Buffer.isBuffer(part)) setOwn(reply, key, decode(part));
    else if (key === "errorResponse") decodeParts(part, decode);
  }
  return reply;
}
