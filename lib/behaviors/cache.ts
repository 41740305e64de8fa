import { BSON, type Document } from "mongodb";
import { isRead, type Operation, type Result } from "../database/operation";
import type { Next, Step } from "../database/steps";
import type { Queue } from "../pool/queue";
import { uses } from "../query/filters";
import { copyValue } from "../values/copy";
import { fingerprint } from "../values/equality";
import { ambientRole } from "./role";

declare module "../database/operation" {
  interface Request {
    /** A read that must reach the server. */
    readonly fresh?: boolean;
  }
}

const MAX_ENTRIES = 1000;
const MAX_BYTES = 8 * 1024 * 1024;
const CACHED_KINDS = ["find", "count", "distinct", "aggregate"];
const RANDOM = ["$sample", "$sampleRate", "$rand"];

/** Answers that were read in one pin or transaction. The one that was used longest ago goes first. */
class Answers {
  #bytes = 0;
  readonly #entries = new Map<string, { result: Result; bytes: number }>();

  get(key: string): Result | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return copyValue(entry.result);
  }

  set(key: string, result: Result): void {
    const bytes = key.length + BSON.calculateObjectSize(result);
    if (bytes > MAX_BYTES) return;
    this.#entries.set(key, { result: copyValue(result), bytes });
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

export function cacheStep(operation: Operation): Step | undefined {
  const { queue, kind, streamed, derived, fresh } = operation;
  if (queue?.pin === undefined) return undefined;
  const { caching } = queue.pin;
  if (isRead(operation))
    return caching > 0 && !streamed && !derived && !fresh && CACHED_KINDS.includes(kind) ? answerOnce : undefined;
  // Answers outlast a nested pin that asked for them, so a write drops them whether or not it is cached itself.
  const hasAnswers = answersOf.has(queue.pin) || answersOf.has(queue.transaction ?? queue.pin);
  return caching > 0 || hasAnswers ? dropAnswers : undefined;
}

async function answerOnce(operation: Operation, next: Next): Promise<Result> {
  if (uses([operation.filter, operation.pipeline], RANDOM)) return next(operation);
  const { pin, transaction } = operation.queue as Queue;
  const holder = (transaction ?? pin) as object;
  const answers = answersOf.get(holder) ?? new Answers();
  answersOf.set(holder, answers);
  const read = identityOf(operation);
  // It could not be kept, and one that is too large even to send must get the error that says so.
  if (BSON.calculateObjectSize(read) > MAX_BYTES) return next(operation);
  const key = fingerprint(read);
  const known = answers.get(key);
  if (known) return known;
  const result = await next(operation);
  answers.set(key, result);
  return result;
}

/** Drops all of them: a view or a `$lookup` may show any collection's rows under another name. */
async function dropAnswers(operation: Operation, next: Next): Promise<Result> {
  const { pin, transaction } = operation.queue as Queue;
  const drop = (): void => [pin, transaction].forEach((holder) => holder && answersOf.delete(holder));
  drop();
  return next(operation).finally(drop);
}

/** All that decides a read's answer. */
function identityOf(operation: Operation): Document {
  const { kind, target, filter, sort, fields, omit, skip, limit, edge, keyset, per, exact, pipeline, field, archived } =
    operation;
  const { collation, hint, readPreference } = operation.options;
  const rows = { filter, sort, skip, limit, edge, per, archived, collation, hint, readPreference };
  return {
    kind,
    collection: target.collection,
    rows,
    fields,
    omit,
    keyset,
    exact,
    pipeline,
    field,
    role: ambientRole(),
  };
}
