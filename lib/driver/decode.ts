import {
  type Binary,
  BSON,
  MongoServerError,
  type AbstractCursor,
  type BSONSerializeOptions,
  type Document,
  type MongoClient,
} from "mongodb";
import type { Operation } from "../operation/operation";
import { rawFieldsOf } from "../pool/client";
import { isOf } from "../pool/error-classes";
import type { Connection } from "../pool/lender";
import { EXACT, keepBytes, restoreExact } from "../values/exact";
import { withSubtype } from "../values/hidden-form";
import { bsonType, isContainer, setOwn } from "../values/objects";
import { RowDecoder } from "../values/row-decoder";
import { isExact } from "./options";

export type Decode = (bytes: Buffer) => Document;

type Decoders = Record<"plain" | "ofClass", Decode>;

/** A service that names its collections at run time must not keep a decoder for each of them. */
const MAX_COLLECTIONS = 200;

/** By collection, since a decoder is quick only on rows like the rows that it has seen. */
const decoders = new WeakMap<MongoClient, Map<string, Decoders>>();

/** Decodes rows that were read with `raw`, by the client's options. A class's rows may be written back, so they keep their bytes. */
export function decoder(operation: Operation, { client }: Connection): Decode {
  if (isExact(operation)) return (bytes) => decodeExactly(bytes, client.bsonOptions.enableUtf8Validation !== false);
  const { plain, ofClass } = decodersOf(client, operation.target.collection);
  return operation.target.definition ? ofClass : plain;
}

function decodersOf(client: MongoClient, collection: string): Decoders {
  let byCollection = decoders.get(client);
  const known = byCollection?.get(collection);
  if (known) return known;
  if (byCollection === undefined || byCollection.size >= MAX_COLLECTIONS)
    decoders.set(client, (byCollection = new Map()));
  const { bsonOptions } = client;
  const made = {
    plain: decodingBy({ ...bsonOptions, fieldsAsRaw: rawFieldsOf(bsonOptions) }),
    // A class has to see inside its arrays.
    ofClass: decodingBy({ ...bsonOptions, fieldsAsRaw: undefined }, keepBytes),
  };
  byCollection.set(collection, made);
  return made;
}

export function decodeExactly(bytes: Buffer, utf8 = true): Document {
  return restoreExact(keepBytes(BSON.deserialize(bytes, { ...EXACT, validation: { utf8 } }), bytes));
}

/** True where the client has an option that the library's own `Db` leaves out. */
export function decodesOtherwise({ client: { bsonOptions } }: Connection): boolean {
  return bsonOptions.promoteValues === false || givesBuffers(bsonOptions);
}

/** Applies the client's decoding options to the values of a command that has no rows to leave as bytes. */
export async function decodedValues<T>(
  connection: Connection,
  read: (options: BSONSerializeOptions) => Promise<T>,
): Promise<T> {
  const { bsonOptions } = connection.client;
  try {
    const values = await read({
      ...bsonOptions,
      fieldsAsRaw: rawFieldsOf(bsonOptions),
      raw: false,
      promoteBuffers: false,
    });
    return givesBuffers(bsonOptions) ? (withBuffers(values, bsonOptions) as T) : values;
  } catch (error) {
    // The driver decodes an error by the same options, and an Int32 equals no code.
    if (isOf(error, MongoServerError) && typeof error.code === "object") error.code = Number(error.code);
    throw error;
  }
}

function decodingBy(given: BSONSerializeOptions, onLossy?: (row: Document, bytes: Buffer) => void): Decode {
  const validation = { utf8: given.enableUtf8Validation !== false };
  const rows = new RowDecoder({ ...given, raw: false, promoteBuffers: false, validation });
  const hasBuffers = givesBuffers(given);
  return (bytes) => {
    const row = rows.decode(bytes);
    if (rows.isLossy) onLossy?.(row, bytes);
    return hasBuffers ? (withBuffers(row, given) as Document) : row;
  };
}

function givesBuffers({ promoteBuffers, fieldsAsRaw = {} }: BSONSerializeOptions): boolean {
  return promoteBuffers === true || Object.keys(fieldsAsRaw).length > 0;
}

/** The driver's own Buffers would go back as generic binary, so that a row with a UUID could not be found by its id. */
function withBuffers(value: unknown, options: BSONSerializeOptions): unknown {
  if (isContainer(value)) {
    for (const key of Object.keys(value)) setOwn(value, key, withBuffers(value[key], options));
  } else if (Buffer.isBuffer(value)) {
    Object.defineProperty(value, "toBSON", { value: () => decodeExactly(value) });
  } else if (options.promoteBuffers && options.promoteValues && bsonType(value) === "Binary") {
    const binary = value as Binary;
    return withSubtype(Buffer.from(binary.value()), binary.sub_type);
  }
  return value;
}

/** `toArray` for a `raw` cursor. The driver's own decoding copies its options for every row, which costs a tenth of a load. */
export async function decodeAll(cursor: AbstractCursor<Document>, decode: Decode): Promise<Document[]> {
  const rows: Document[] = [];
  try {
    while (await cursor.hasNext())
      for (const bytes of cursor.readBufferedDocuments()) rows.push(decode(bytes as Buffer));
    return rows;
  } finally {
    await cursor.close();
  }
}
