import type { Document } from "mongodb";
import { keepingDatabase } from "../operation/databases";
import type { Aggregate, Find, Request, Source } from "../operation/operation";
import { ignore } from "../pool/lender";
import type { Query } from "../query/query";
import type { Cursor as PublicCursor } from "../types/row-calls";
import { refuseAsData } from "../values/checked-copy";
import { answer } from "./callback";
import type { MembersOf } from "./chain";
import { Reader } from "./reader";

/** A position in a query's rows. */
export class Cursor implements MembersOf<PublicCursor> {
  #reader: Reader;
  readonly #source: Source;
  readonly #start: () => Reader;

  constructor(source: Source, query: Query, request: Request<Find | Aggregate>) {
    this.#source = keepingDatabase(source);
    this.#start = () => new Reader(this.#source, query, request);
    this.#reader = this.#start();
  }

  next(...args: unknown[]): unknown {
    return answer(this.#source.db, args, () => this.#reader.next().then(({ value }) => value ?? null));
  }

  rewind(...args: unknown[]): unknown {
    const used = this.#reader;
    this.#reader = this.#start();
    return answer(this.#source.db, args, () => used.return().then(ignore));
  }

  close(...args: unknown[]): unknown {
    return answer(this.#source.db, args, () => this.#reader.return().then(ignore));
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Document> {
    return this.#reader;
  }

  [Symbol.asyncDispose](): unknown {
    return this.close();
  }
}

refuseAsData(Cursor, "Read it first, as in await cursor.next()");
