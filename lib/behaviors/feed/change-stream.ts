import { type ChangeStream, type Document, MongoServerError, type Timestamp } from "mongodb";
import { decodeExactly, decoder } from "../../driver/decode";
import { translate } from "../../driver/errors";
import { QueryError } from "../../errors";
import type { Handler, Operation, Watch } from "../../operation/operation";
import { type Result, resultOf, type RowStream } from "../../operation/result";
import { isDenial } from "../../pool/denials";
import { isOf } from "../../pool/error-classes";
import { type Connection, connectionFor, ignore } from "../../pool/lender";
import type { Closable } from "../../pool/pool";
import { requireReplicaSet } from "../../pool/replica-set";
import { Retries, retry } from "../../pool/retry";
import { allOf, uses } from "../../query/filters";
import { sameText } from "../../query/id-filters";
import { project } from "../../query/projection";
import { hasWindow } from "../../query/query";
import type { ChangeEvent } from "../../types/feed";
import { deletionKey, ofVariant, visibleFilter, visibilityFields, undeleted } from "../soft-delete/visible-rows";
import { ofTenant, tenancyOf } from "../tenants/tenant";
import { describeWatched, requirePreImages, warnOfUnheardRemovals, type Watched } from "./collection";
import { EVENT, feedStages, type Passing, type SentEvent, type Token, TYPES } from "./stages";

const TOKEN_NOT_FOUND = 280;
const BAD_TOKEN_CODES: unknown[] = [260, TOKEN_NOT_FOUND, 286, 6189500];
/** A token that cannot be parsed has many codes. A truncated token has only the general code for an overflow. */
const BAD_TOKEN_WORDS = /resume token|KeyString|past end of buffer/i;
/** For how long the server holds a request when it has no event, in ms. */
const USUAL_WAIT = 1000;

type Stream = ChangeStream<Document, SentEvent>;

async function listen(operation: Watch): Promise<Result> {
  if (hasWindow(operation) || operation.sort.length > 0 || operation.options.hint) {
    throw new QueryError(
      "A feed gives events as they happen, so it cannot honour a sort, skip, limit or hint. Leave them out.",
    );
  }
  if (operation.slices || operation.options.let)
    throw new QueryError("A feed cannot honour slice, elemMatch or let. Leave them out.");
  if (uses(operation.filter, ["$text", "$where", "$near", "$nearSphere"])) {
    throw new QueryError("A feed cannot filter with $text, $where or $near. Filter on the fields themselves.");
  }
  const connection = connectionFor(operation, await operation.pool.unmetered());
  await requireReplicaSet(connection, "A change feed").catch(async (error: unknown) => {
    throw await translate(error, operation, connection);
  });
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

/** A change stream that opens again where it was, after a failover and after its collection was dropped or made. */
export class Changes implements RowStream, Closable {
  /** The event whose document `next` returned last. */
  current: ChangeEvent | undefined;
  #stream: Stream | undefined;
  #token: Token | undefined;
  /** The token whose event the open stream's filter lets through. */
  #openedAt: Token | undefined;
  /** Where to start while there is no token. */
  #startTime: Timestamp | undefined;
  /** Missing while the collection does not exist. */
  #watched: Watched | undefined;
  #first: Promise<SentEvent | null> | undefined;
  #onListening = ignore;
  #closed = false;
  /** Since the server last answered. A quiet feed may see any number of elections between two events. */
  #retries: Retries | undefined;

  constructor(
    private readonly operation: Watch,
    private readonly connection: Connection,
  ) {
    this.#token = operation.resumeAfter === undefined ? undefined : { _data: operation.resumeAfter };
    operation.pool.streams.add(this);
  }

  /** The driver opens a stream at its first read, and has a token as soon as the server has answered. */
  async start(): Promise<void> {
    const isOfOneTenant = Object.keys(ofTenant(this.operation)).length > 0;
    const tenantKey = isOfOneTenant ? tenancyOf(this.operation)?.key : undefined;
    this.#watched = await this.#ask(() => this.#describe());
    if (tenantKey !== undefined && !this.#watched?.images) warnOfUnheardRemovals(this.operation, tenantKey);
    if (this.#testsRemovals && !this.#closed) requirePreImages(this.#watched, this.operation.target.collection);
    const listening = new Promise<void>((resolve) => (this.#onListening = resolve));
    await Promise.race([listening, (this.#first = this.#read())]);
  }

  async next(): Promise<Document[] | null> {
    for (;;) {
      const reading = this.#first ?? this.#read();
      this.#first = undefined;
      const event = await reading;
      if (event === null) return null;
      const [key, sent] = event.encoded;
      const lacksImage = sent === null && event.type === "update" && this.#watched?.images;
      const row = lacksImage ? await this.#ask(() => this.#lookUp(key)) : sent;
      if (this.#closed) return null;
      if (lacksImage && !row && this.#isFiltered) continue;
      const decode = decoder(this.operation, this.connection);
      this.current = { type: TYPES[event.type], id: decode(key)._id, token: event._id._data };
      if (!row) return [];
      const document = decode(row);
      delete document[EVENT];
      return [project(document, this.operation)];
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.operation.pool.streams.delete(this);
    await this.#stream?.close().catch(ignore);
  }

  shutDown(): Promise<void> {
    return this.close();
  }

  get #filter(): Document {
    return visibleFilter(this.operation);
  }

  get #isFiltered(): boolean {
    return Object.keys(this.#filter).length > 0;
  }

  get #testsRemovals(): boolean {
    return this.operation.removals === "matching" && Object.keys(this.operation.filter).length > 0;
  }

  async #read(): Promise<SentEvent | null> {
    while (!this.#closed) {
      const stream = (this.#stream ??= this.#open());
      try {
        if (this.#watched === undefined) {
          await this.#awaitCollection(stream);
        } else {
          const event = await stream.next();
          this.#token = event._id;
          if (event.type !== "invalidate") return event;
          this.#watched = undefined;
        }
      } catch (error) {
        if (!this.#closed && !(await this.#mayReopen(error))) throw await this.#explain(error);
      }
      await stream.close().catch(ignore);
      this.#stream = undefined;
    }
    return null;
  }

  /**
   * Waits for a first event without taking it, so that a stream with the new collection's options can filter the event.
   */
  async #awaitCollection(stream: Stream): Promise<void> {
    await stream.hasNext();
    stream.removeAllListeners("resumeTokenChanged");
    if (this.#token === undefined) this.#startTime = (await stream.next()).time;
    this.#watched = (await this.#describe()) ?? {};
  }

  async #mayReopen(error: unknown): Promise<boolean> {
    // The driver resumes with the pipeline that it has, which need not let a later token's event through.
    const notFound = isOf(error, MongoServerError) && error.code === TOKEN_NOT_FOUND;
    if (notFound) return this.#token?._data !== this.#openedAt?._data;
    return (this.#retries ??= new Retries(this.connection, "feed")).allow(error);
  }

  #open(): Stream {
    const { target, options } = this.operation;
    const { client, db } = this.connection;
    const { comment, batchSize, readPreference } = options;
    const watched = this.#watched;
    const token = (this.#openedAt = this.#token);
    const { socketTimeoutMS } = client.options;
    const all = {
      collation: options.collation ?? watched?.collation,
      comment,
      batchSize,
      readPreference,
      // The only read concern that a change stream takes, and its default anyway.
      readConcern: db.readConcern && "majority",
      maxAwaitTimeMS: socketTimeoutMS > 0 ? Math.min(USUAL_WAIT, Math.ceil(socketTimeoutMS / 2)) : undefined,
      fullDocument: watched?.images ? "whenAvailable" : "updateLookup",
      fullDocumentBeforeChange:
        this.#testsRemovals ||
        (watched?.images && (visibilityFields(this.operation).length > 0 || tenancyOf(this.operation)))
          ? "whenAvailable"
          : undefined,
      startAfter: token,
      startAtOperationTime: token ? undefined : this.#startTime,
      fieldsAsRaw: { encoded: true },
    };
    const given = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
    return this.connection
      .collection(target.collection)
      .watch<Document, SentEvent>(feedStages(this.#passing(token)), given)
      .on("resumeTokenChanged", (latest) => {
        this.#token = latest as Token;
        this.#retries = undefined;
        this.#onListening();
      });
  }

  #passing(token: Token | undefined): Passing {
    const { operation } = this;
    const mark = allOf(this.#testsRemovals ? operation.filter : {}, ofVariant(operation.target));
    return {
      own: (prefix) => ofTenant(operation, prefix),
      filter: this.#watched ? this.#filter : {},
      // The purge of a soft-deleted row is not reported again.
      removed: { mark, delete: allOf(mark, undeleted(operation)) },
      deletionKey: operation.deleted ? undefined : deletionKey(operation),
      untested: ["invalidate", "delete", "mark", ...(this.#watched?.images ? ["update"] : [])],
      token,
    };
  }

  #describe(): Promise<Watched | undefined> {
    return describeWatched(this.connection, this.operation.target.collection);
  }

  /** Does what `updateLookup` would for an update with no post-image: returns the current row, if it matches. */
  async #lookUp(key: Buffer): Promise<Buffer | null> {
    const { target, options } = this.operation;
    const { collation, comment } = options;
    const thisRow = allOf(
      ...Object.entries(decodeExactly(key)).map(([path, value]) => sameText(path, value, collation)),
    );
    const how = { collation, comment, readPreference: "primary", readConcern: "majority", raw: true } as const;
    return this.connection.collection(target.collection).findOne<Buffer>(allOf(thisRow, this.#filter), how);
  }

  /** For a read beside the stream. Once the feed is closed, the read's failure concerns nobody. */
  async #ask<T>(read: () => Promise<T>): Promise<T | undefined> {
    try {
      return await retry(this.connection, "feed", read);
    } catch (error) {
      if (this.#closed) return undefined;
      throw await this.#explain(error);
    }
  }

  async #explain(cause: unknown): Promise<unknown> {
    const ofToken =
      !isDenial(cause) &&
      isOf(cause, MongoServerError) &&
      (BAD_TOKEN_CODES.includes(cause.code) || BAD_TOKEN_WORDS.test(cause.message));
    if (!ofToken) return translate(cause, this.operation, this.connection);
    const message =
      "The feed cannot go on from its token, which is damaged or older than the server's oplog. Read the rows afresh, and watch without resumeAfter.";
    return new QueryError(message, { code: "FEED_TOKEN", cause });
  }
}

export function feedStep(operation: Operation): Handler | undefined {
  return operation.kind === "watch" ? () => listen(operation) : undefined;
}
