// The calls of a handle that have no target: pins, transactions, and the ways past the behaviours.
import type { Document } from "mongodb";
import { dropAnswers } from "../behaviors/cache";
import { QueryError } from "../errors";
import { migratorFor } from "../migrations/migrator";
import { databaseOf, inDatabaseOf } from "../operation/databases";
import { contextOf, withContext } from "../operation/hook-context";
import type { Source } from "../operation/operation";
import { perform } from "../operation/perform";
import type { Entry } from "../pool/holders";
import { transact } from "../pool/transact";
import { withSession } from "../pool/with-session";
import { checkOptions, count, flag, functionOf, object, oneOf, type Rules, WRITE_RULES } from "../query/options";
import { EVERYTHING } from "../query/query";
import { type Definition, definitionIn } from "../record/definition/definition";
import { definitionOfClass } from "../record/definition/targets";
import { sync } from "../sync/sync";
import { copyStrictly } from "../values/checked-copy";
import { describe, isPlainObject, isThenable } from "../values/objects";
import { answer, atMost } from "./callback";
import { SOURCE } from "./chain";
import { ALL_ROWS, Collection } from "./collection";
import { theValue } from "./reading";

export const PIN_RULES: Rules = { reserve: flag, dedicated: flag, cache: flag };

const READ_LEVEL = oneOf("local", "majority", "snapshot");

const TRANSACTION_RULES: Rules = {
  readConcern: (value, name) =>
    READ_LEVEL(isPlainObject(value) ? checkOptions<Document>(value, { level: READ_LEVEL }, name).level : value, name),
  writeConcern: WRITE_RULES.writeConcern,
  maxCommitTimeMS: count(1),
  timeout: count(1),
};

export function command(source: Source, args: unknown[]): unknown {
  return answer(source.db, args, () => {
    atMost(args, 1, "command(document)");
    const document = copyStrictly(object(args[0], "command") as Document, "command");
    return perform(source, EVERYTHING, { kind: "command", command: document }).then(theValue);
  });
}

export function driver(source: Source, args: unknown[]): unknown {
  const run = (): Promise<unknown> => {
    atMost(args, 1, "driver(fn)");
    return perform(source, EVERYTHING, { kind: "driver", work: functionOf(args[0], "driver") }).then(theValue);
  };
  return answer(source.db, args, run, 1);
}

export function client({ db, handle }: Source, args: unknown[]): unknown {
  return answer(db, args, async () => {
    atMost(args, 0, "client()");
    const { pool } = handle;
    return (await pool.activity.track(pool.unmetered())).client;
  });
}

export function syncModels(source: Source, args: unknown[]): unknown {
  const run = (): Promise<unknown> => {
    atMost(args, 2, "sync(models, options)");
    return sync(source, [...new Set([args[0]].flat())].map(toSync), args[1]);
  };
  // A model is a function, and must not be taken for the callback.
  return answer(source.db, args, run, 1);
}

function toSync(type: unknown): Definition | Source {
  if (type instanceof Collection) {
    const source = type[ALL_ROWS][SOURCE];
    return definitionIn(source) ?? source;
  }
  const definition = definitionOfClass(type);
  if (definition) return definition;
  throw new QueryError(`sync takes an array of models, but one of these is ${describe(type)}.`);
}

export function migrate(source: Source, args: unknown[]): unknown {
  return answer(source.db, args, () => {
    atMost(args, 1, "migrate({ folder, to, retry })");
    return migratorFor(source, args[0]).up();
  });
}

export function begin({ db, handle }: Source, given: unknown[], entry: Entry): unknown {
  const [first, second] = given;
  atMost(given, typeof first === "function" ? 2 : 1, "begin(options) or begin(fn, options)");
  const release = handle.begin(checkOptions(typeof first === "function" ? second : first, PIN_RULES, "begin"), entry);
  const end = Object.assign((...args: unknown[]) => answer(db, args, release), { [Symbol.asyncDispose]: release });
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

export function end({ db, handle }: Source, args: unknown[]): unknown {
  return answer(db, args, () => {
    atMost(args, 0, "end()");
    const release = handle.begun.at(-1);
    if (release) return release();
    throw new QueryError(
      "end() has no begin() to end on this handle. Call both on the same one. To close the pool, use disconnect().",
    );
  });
}

export function pin(source: Source, args: unknown[], entry: Entry): unknown {
  return around(source, args, "pin", (work) => source.handle.pin(work, checkOptions(args[1], PIN_RULES, "pin"), entry));
}

export function transaction(source: Source, args: unknown[], entry: Entry): unknown {
  return around(source, args, "transaction", (work) =>
    transact(source.handle, work, checkOptions(args[1], TRANSACTION_RULES, "transaction"), entry),
  );
}

export function inSession(source: Source, args: unknown[], entry: Entry): unknown {
  const { db, handle } = source;
  const start = (): Promise<unknown> => {
    atMost(args, 2, "withSession(session, fn)");
    const work = withHandle(source, args[1], "withSession");
    // The session's owner writes past the request cache, and the session may see other rows than the pin does.
    const queue = handle.queue();
    const forget = (): void => dropAnswers(queue);
    const uncached = (): unknown => {
      forget();
      handle.uncommitted?.onEnd.add(forget);
      return work();
    };
    return withSession(handle, args[0], uncached, entry).finally(forget);
  };
  return answer(db, args, start, 2);
}

export function afterCommit({ handle }: Source, work: () => unknown): Promise<void> {
  const { uncommitted } = handle;
  if (uncommitted === undefined) return (async () => void (await work()))();
  // The commit may come after `withDatabase` and `withContext` have ended.
  const [database, context] = [databaseOf({ handle, database: undefined }), contextOf({ context: undefined })];
  uncommitted.afterCommit.push(() =>
    inDatabaseOf({ handle, database }, context ? () => withContext(context, work) : work),
  );
  return Promise.resolve();
}

export function withHandle({ db }: Source, work: unknown, call: string): () => unknown {
  const run = functionOf(work, call);
  return () => run(db);
}

function around(
  source: Source,
  args: unknown[],
  call: string,
  run: (work: () => unknown) => Promise<unknown>,
): unknown {
  const usage = `${call}(fn, options)`;
  // Taken for a callback, the work would run with no pin or transaction, and the error would go unseen.
  if (args.length === 2 && isPlainObject(args[0]) && typeof args[1] === "function")
    return Promise.reject(new QueryError(`The function comes before the options. The call is ${usage}.`));
  const start = (): Promise<unknown> => {
    atMost(args, 2, usage);
    return run(withHandle(source, args[0], call));
  };
  return answer(source.db, args, start, 1);
}
