import { BSON, MongoServerError, type ChangeStream, type Document } from "mongodb";
import { decoder } from "../driver/decode";
import { translate } from "../driver/errors";
import { QueryError } from "../errors";
import type { Handler, Operation, Watch } from "../operation/operation";
import { resultOf, type Result, type RowStream } from "../operation/result";
import { shouldResend } from "../pool/failover";
import { ignore, type Connection } from "../pool/lender";
import type { Closable } from "../pool/pool";
import { requireReplicaSet } from "../pool/replica-set";
import { uses } from "../query/filters";
import { project } from "../query/projection";
import { hasWindow } from "../query/query";
import type { ChangeEvent } from "../types/feed";
import { EXACT } from "../values/exact";

const EVENT = "__poutine_event";
const TYPES: Record<string, ChangeEvent["type"]> = {
  insert: "insert",
  update: "update",
  replace: "update",
  delete: "remove",
};
const BAD_TOKEN_CODES: unknown[] = [260, 280, 286];
/** A token that cannot be parsed has many codes. One that was cut short has only the general code for an overflow. */
const BAD_TOKEN_WORDS = /resume token|KeyString|past end of buffer/i;

export function feedStep(operation: Operation): Handler | undefined {
  return operation.kind === "watch" ? () => listen(operation) : undefined;
}

async function listen(operation: Watch): Promise<Result> {
  if (hasWindow(operation) || operation.sort.length > 0 || operation.options.hint) {
    throw new QueryError(
      "A feed gives events as they happen, so it cannot honour a sort, skip, limit or hint. Leave them out.",
    );
  }
  if (uses(operation.filter, ["$text", "$where", "$near", "$nearSphere"])) {
    throw new QueryError("A feed cannot filter with $text, $where or $near. Filter on the fields themselves.");
  }
  const connection = await operation.pool.unmetered();
  await requireReplicaSet(connection, "A change feed");
  const changes = new Changes(operation, connection);
  try {
    await changes.start();
    operation.deadline?.check();
    return resultOf({ stream: changes, value: changes });
  } catch (error) {
    await changes.close();
    throw error;
  }
}

/** A change stream that opens again where it was, after a failover and after its collection was dropped. */
export class Changes implements RowStream, Closable {
  /** The event whose document `next` gave last. */
  current: ChangeEvent | undefined;
  #stream: ChangeStream<Document, Document> | undefined;
  #token: unknown;
  #first: Promise<Document | null> | undefined;
  #onListening = ignore;
  #fullDocument = "updateLookup";
  #closed = false;
  /** Since the server last answered. A quiet feed may see any number of elections between two events. */
  #failures = 0;

  constructor(
    private readonly operation: Watch,
    private readonly connection: Connection,
  ) {
    this.#token = operation.resumeAfter && { _data: operation.resumeAfter };
    operation.pool.streams.add(this);
  }

  /** The driver opens a stream at its first read, and has a token as soon as the server has answered. */
  async start(): Promise<void> {
    const [info] = await this.connection.db
      .listCollections({ name: this.operation.target.collection }, { nameOnly: false })
      .toArray()
      .catch(() => []);
    if (info?.options?.changeStreamPreAndPostImages?.enabled) this.#fullDocument = "whenAvailable";
    const listening = new Promise<void>((resolve) => (this.#onListening = resolve));
    await Promise.race([listening, (this.#first = this.#read())]);
  }

  async next(): Promise<Document[] | null> {
    const reading = this.#first ?? this.#read();
    this.#first = undefined;
    const event = await reading;
    if (event === null || this.#closed) return null;
    this.current = { type: TYPES[event.type], id: this.#decoded({ id: event.id }).id, token: event._id._data };
    if (!event.document) return [];
    delete event.document[EVENT];
    return [project(this.#decoded(event.document), this.operation)];
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.operation.pool.streams.delete(this);
    await this.#stream?.close().catch(ignore);
  }

  shutDown(): Promise<void> {
    return this.close();
  }

  async #read(): Promise<Document | null> {
    while (!this.#closed) {
      const stream = (this.#stream ??= this.#open());
      try {
        const event = await stream.next();
        this.#token = event._id;
        if (event.type !== "invalidate") return event;
      } catch (error) {
        if (!this.#closed && !(await shouldResend(error, ++this.#failures))) throw await this.#explain(error);
      }
      await stream.close().catch(ignore);
      this.#stream = undefined;
    }
    return null;
  }

  #open(): ChangeStream<Document, Document> {
    const { target, filter, options } = this.operation;
    const { collation, comment, batchSize, readPreference } = options;
    const all = {
      collation,
      comment,
      batchSize,
      readPreference,
      fullDocument: this.#fullDocument,
      startAfter: this.#token,
      ...(target.definition && EXACT),
    };
    const given = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
    return this.connection
      .collection(target.collection)
      .watch<Document, Document>(stagesFor(filter), given)
      .on("resumeTokenChanged", (token) => {
        this.#token = token;
        this.#failures = 0;
        this.#onListening();
      });
  }

  /** A class's rows arrive in their exact types, so that they can keep their bytes as any other of its rows do. */
  #decoded(document: Document): Document {
    if (!this.operation.target.definition) return document;
    return decoder(this.operation, this.connection)(Buffer.from(BSON.serialize(document)));
  }

  async #explain(cause: unknown): Promise<unknown> {
    const ofToken =
      cause instanceof MongoServerError &&
      (BAD_TOKEN_CODES.includes(cause.code) || BAD_TOKEN_WORDS.test(cause.message));
    if (!ofToken) return translate(cause, this.operation, this.connection);
    const message =
      "The feed cannot go on from its token, which is damaged or older than the server's oplog. Read the rows afresh, and watch without resumeAfter.";
    return new QueryError(message, { code: "FEED_TOKEN", cause });
  }
}

/** Makes the row the root for a moment, so that the scope's filter fits it as it is, `$expr` too. */
function stagesFor(filter: Document): Document[] {
  const event = {
    token: "$_id",
    type: "$operationType",
    id: "$documentKey._id",
    found: { $eq: [{ $type: "$fullDocument" }, "object"] },
  };
  const passing = [
    { [`${EVENT}.type`]: { $in: ["delete", "invalidate"] } },
    { $and: [{ [`${EVENT}.found`]: true }, filter] },
  ];
  const document = { $cond: [`$${EVENT}.found`, "$$ROOT", null] };
  return [
    { $match: { operationType: { $in: [...Object.keys(TYPES), "invalidate"] } } },
    { $replaceWith: { $mergeObjects: ["$fullDocument", { [EVENT]: event }] } },
    ...(Object.keys(filter).length > 0 ? [{ $match: { $or: passing } }] : []),
    { $replaceWith: { _id: `$${EVENT}.token`, type: `$${EVENT}.type`, id: `$${EVENT}.id`, document } },
  ];
}
