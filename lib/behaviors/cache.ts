import { BSON, type Document } from "mongodb";
import {
  type Aggregate,
  type Count,
  type Distinct,
  type Find,
  type Handler,
  isRead,
  type Next,
  type Operation,
} from "../operation/operation";
import type { Result } from "../operation/result";
import type { Queue } from "../pool/queue";
import { uses } from "../query/filters";
import { copyValue } from "../values/copy";
import { fingerprint } from "../values/equality";
import { copyRow } from "../values/exact";
import { ambientRole } from "./role";

const MAX_ENTRIES = 1000;
const MAX_BYTES = 8 * 1024 * 1024;
const RANDOM = ["$sample", "$sampleRate", "$rand"];

/** The cached answers of one pin or transaction. The least recently used answer is evicted first. */
class Answers {
  #bytes = 0;
  readonly #entries = new Map<string, { result: Result; bytes: number }>();

  get(key: string): Result | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return copyOf(entry.result);
  }

  set(key: string, result: Result): void {
    const bytes = key.length + BSON.calculateObjectSize(result);
    if (bytes > MAX_BYTES) return;
    this.#entries.set(key, { result: copyOf(result), bytes });
    this.#bytes += bytes;
    for (const [oldest, entry] of this.#entries) {
      if (this.#entries.size <= MAX_ENTRIES && this.#bytes <= MAX_BYTES) break;
      this.#entries.delete(oldest);
      this.#bytes -= entry.bytes;
    }
  }
}

/** A transaction has answers of its own, so that it reads its own snapshot and an abort leaves nothing behind. */
const answersOf = new WeakMap<object, Answers>();

export function cacheStep(operation: Operation): Handler | undefined {
  if (!operation.queue?.pin?.caching || !isCacheable(operation)) return undefined;
  return (next) => answerOnce(operation, next);
}

/** Answers outlast the nested pin that cached them, so a write drops them even if its own caller uses no cache. */
export function dropAnswersStep(operation: Operation): Handler | undefined {
  const { queue } = operation;
  if (queue?.pin === undefined || isRead(operation)) return undefined;
  if (queue.pin.caching === 0 && !answersOf.has(queue.pin) && !answersOf.has(queue.transaction ?? queue.pin))
    return undefined;
  return (next) => {
    dropAnswers(queue);
    return next(operation).finally(() => dropAnswers(queue));
  };
}

/** Drops every answer: a view or a `$lookup` may show any collection's rows under another name. */
export function dropAnswers(queue: Queue | undefined): void {
  for (const holder of [queue?.pin, queue?.transaction]) if (holder) answersOf.delete(holder);
}

type Cacheable = Find | Count | Distinct | Aggregate;

function isCacheable(operation: Operation): operation is Cacheable {
  if (operation.kind === "count" || operation.kind === "distinct") return true;
  return (operation.kind === "find" || operation.kind === "aggregate") && !operation.streamed && isRead(operation);
}

async function answerOnce(operation: Cacheable, next: Next): Promise<Result> {
  const read = identityOf(operation);
  if (uses([read.filter, read.pipeline, operation.computing], RANDOM)) return next(operation);
  const { pin, transaction } = operation.queue as Queue;
  const holder = (transaction ?? pin) as object;
  const answers = answersOf.get(holder) ?? new Answers();
  answersOf.set(holder, answers);
  // Such a read is too large to cache. If it is also too large to send, it must get the error that says so.
  if (BSON.calculateObjectSize(read) > MAX_BYTES) return next(operation);
  const key = fingerprint(read);
  const known = answers.get(key);
  if (known) return { ...known, cached: true };
  const result = await next(operation);
  answers.set(key, result);
  return result;
}

type AnyRead = Partial<Omit<Find, "kind"> & Omit<Aggregate, "kind"> & Omit<Distinct, "kind"> & Omit<Count, "kind">>;

/** All that decides a read's answer. Only a class's rows keep their bytes. */
function identityOf(operation: Cacheable): Document {
  const { kind, database, target, filter, sort, fields, omit, slices, search, skip, limit, computing, near } =
    operation;
  const { edge, keyset, per, archived, exact, pipeline, renaming, verbosity, field, estimated }: AnyRead = operation;
  const { collation, hint, readPreference, readConcern, let: variables } = operation.options;
  const rows = {
    sort,
    skip,
    limit,
    edge,
    keyset,
    per,
    archived,
    collation,
    hint,
    readPreference,
    readConcern,
    variables,
  };
  const form = { computing, near, fields, omit, slices, search, exact, renaming, verbosity, field, estimated };
  return {
    kind,
    database,
    collection: target.collection,
    filter,
    pipeline,
    rows,
    form,
    ofClass: !!target.definition,
    role: ambientRole(),
  };
}

function copyOf(result: Result): Result {
  return { ...result, rows: result.rows.map(copyRow), value: copyValue(result.value) };
}
