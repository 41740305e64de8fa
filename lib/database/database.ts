import { inspect } from "node:util";
import type { ClientSession, Db, Document } from "mongodb";
import { configurationNamed, defaultName } from "../config/registry";
import { send } from "../driver/send";
import { QueryError } from "../errors";
import type { Request, Source, Target, Wiring } from "../operation/operation";
import { perform } from "../operation/perform";
import { Handle } from "../pool/handle";
import { existingPool } from "../pool/manager";
import type { PinOptions } from "../pool/pin";
import type { Stats } from "../pool/pool";
import { transact } from "../pool/transact";
import type { TransactionOptions } from "../pool/transaction";
import { checkOptions, count, flag, functionOf, object, oneOf, WRITE_RULES, type Rules } from "../query/options";
import { EVERYTHING } from "../query/query";
import { copyStrictly, refuseAsData } from "../values/checked-copy";
import { isPlainObject, isThenable } from "../values/objects";
import { answer, atMost, type Callback, type Then } from "./callback";
import type { TargetCalls } from "./database-types";
import { theValue } from "./reading";
import { ROUTES } from "./steps";
import { addTargetCalls } from "./target-calls";

export const PIN_RULES: Rules = { reserve: flag, dedicated: flag, cache: flag };
const READ_LEVEL = oneOf("local", "majority", "snapshot");
const TRANSACTION_RULES: Rules = {
  readConcern: (value, name) =>
    READ_LEVEL(isPlainObject(value) ? checkOptions<Document>(value, { level: READ_LEVEL }, name).level : value, name),
  writeConcern: WRITE_RULES.writeConcern,
  maxCommitTimeMS: count(1),
  timeout: count(1),
};
const NO_COLLECTION: Target = { collection: "" };

/** Releases a pin, after the work that is queued in it. It counts once, however often it is called. */
export interface End extends AsyncDisposable {
  (callback: Callback<void>): void;
  (): Promise<void>;
}

export const WIRING: Wiring = {
  routes: ROUTES,
  send,
  sourceAtHome: (target) => sourceOf(new Database(new Handle(target.home)), target),
};

export let sourceOf: (db: Database, target: Target) => Source;

export interface Database extends TargetCalls {}

/** A lazy handle on one configuration. It is cheap, and holds a connection only between `begin` and `end`. */
export class Database {
  readonly #handle: Handle;

  static {
    sourceOf = (db, target) => ({ db, handle: db.#handle, target, wiring: WIRING });
    addTargetCalls(this.prototype, sourceOf);
    refuseAsData(this, "Leave it out");
  }

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  /** The name of the database. */
  get name(): string {
    return configurationNamed(this.#handle.configuration).settings().name;
  }

  /** Runs a database command as it is, past every hook. */
  command(command: Document, callback: Callback<Document>): void;
  command(command: Document): Promise<Document>;
  command(...args: unknown[]): unknown {
    return answer(this, args, () => {
      atMost(args, 1, "command(document)");
      return this.#run({ kind: "command", command: copyStrictly(object(args[0], "command") as Document, "command") });
    });
  }

  /** Lends the driver's own `Db`. Pass the session on, so that the work joins the pin or transaction. */
  driver<T>(work: (db: Db, session: ClientSession | undefined) => T, callback: Callback<Awaited<T>>): void;
  driver<T>(work: (db: Db, session: ClientSession | undefined) => T): Promise<Awaited<T>>;
  driver(...args: unknown[]): unknown {
    const run = (): Promise<unknown> => {
      atMost(args, 1, "driver(fn)");
      return this.#run({ kind: "driver", work: functionOf(args[0], "driver") });
    };
    return answer(this, args, run, 1);
  }

  /** Pins this handle, for all who use it, until every `end` was called. */
  begin<T>(work: (end: End) => T, options?: PinOptions): T;
  begin(options?: PinOptions): End;
  begin(...given: unknown[]): unknown {
    const [first, second] = given;
    atMost(given, typeof first === "function" ? 2 : 1, "begin(options) or begin(fn, options)");
    const release = this.#handle.begin(
      checkOptions(typeof first === "function" ? second : first, PIN_RULES, "begin"),
      begin,
    );
    const end = Object.assign((...args: unknown[]) => answer(this, args, release), { [Symbol.asyncDispose]: release });
    if (typeof first !== "function") return end;
    try {
      const result: unknown = first(end);
      return isThenable(result)
        ? result.then(undefined, (error: unknown) => release().then(() => Promise.reject(error)))
        : result;
    } catch (error) {
      void release();
      throw error;
    }
  }

  /** Runs `work` in a pin, which every handle of this configuration joins. It is released on every exit. */
  pin<T>(work: (db: Database) => T, ...rest: Then<PinOptions, Awaited<T>>): void;
  pin<T>(work: (db: Database) => T, options?: PinOptions): Promise<Awaited<T>>;
  pin(...args: unknown[]): unknown {
    return this.#around(args, "pin", (work) => this.#handle.pin(work, checkOptions(args[1], PIN_RULES, "pin"), pin));
  }

  /** Runs `work` in a transaction. After a transient error it is run again, so it must be safe to repeat. */
  transaction<T>(work: (db: Database) => T, ...rest: Then<TransactionOptions, Awaited<T>>): void;
  transaction<T>(work: (db: Database) => T, options?: TransactionOptions): Promise<Awaited<T>>;
  transaction(...args: unknown[]): unknown {
    return this.#around(args, "transaction", (work) =>
      transact(this.#handle, work, checkOptions(args[1], TRANSACTION_RULES, "transaction"), transaction),
    );
  }

  /** Runs `work` once the surrounding transaction has committed, or at once where there is none. */
  afterCommit(work: () => unknown): Promise<void> {
    functionOf(work, "afterCommit");
    const { uncommitted } = this.#handle;
    if (uncommitted === undefined) return (async () => void (await work()))();
    uncommitted.afterCommit.push(work);
    return Promise.resolve();
  }

  /** Runs `work` outside the surrounding pin and transaction. */
  outside<T>(work: (db: Database) => T): T {
    return this.#handle.outside(this.#given(work, "outside")) as T;
  }

  stats(): Stats {
    return existingPool(this.#handle.configuration)?.stats() ?? { size: 0, borrowed: 0, waiting: 0, pinned: 0 };
  }

  [inspect.custom](): string {
    return `Database ${inspect({ configuration: this.#handle.configuration ?? defaultName() })}`;
  }

  #around(args: unknown[], call: string, run: (work: () => unknown) => Promise<unknown>): unknown {
    const usage = `${call}(fn, options)`;
    // Taken for a callback, the work would run with no pin or transaction, and the error would go unseen.
    if (args.length === 2 && isPlainObject(args[0]) && typeof args[1] === "function")
      return Promise.reject(new QueryError(`The function comes before the options. The call is ${usage}.`));
    return answer(this, args, () => (atMost(args, 2, usage), run(this.#given(args[0], call))), 1);
  }

  #given(work: unknown, call: string): () => unknown {
    const run = functionOf(work, call);
    return () => run(this);
  }

  #run(request: Request): Promise<unknown> {
    return perform(sourceOf(this, NO_COLLECTION), EVERYTHING, request).then(theValue);
  }
}

/** Taken now, so that they are on the stack even where a tracer has wrapped the methods. */
const { begin, pin, transaction } = Database.prototype;
