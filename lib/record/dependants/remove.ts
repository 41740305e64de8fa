// Removes rows that have dependants. The dependants go first, so that a crash leaves no orphan. But a rival may then take
// the parent out of the filter, so a removal that has a condition needs a transaction, or else more care.
import type { Document } from "mongodb";
import { dependencies } from "../../behaviors/dependencies";
import { derivedFields } from "../../behaviors/derived-fields";
import { deletionKey, isLive } from "../../behaviors/soft-delete/visible-rows";
import { ConflictError } from "../../errors";
import { gravest, partlyApplied } from "../../operation/failure";
import {
  type Cascade,
  type Handler,
  immediate,
  type Next,
  type Operation,
  type Remove,
} from "../../operation/operation";
import type { Result } from "../../operation/result";
import { identityOf, keyPathsOf } from "../../operation/row-identity";
import { allOf, clausesOf, filterOf } from "../../query/filters";
import { filterReferences } from "../../query/references";
import { headOf } from "../../values/paths";
import { atomically } from "./atomically";
import { Follower, runsHooks } from "./follow";
import { keepInStep, deleteAlong } from "./deleted-along";
import { mayBeRestricted, refuseIfNeeded } from "./restrict";
import { asTheyAreNow, inBatches, isFullBatch, onlyFor, rowsToWrite, withStillMatching } from "./rows";

function removeWithDependants(operation: Remove, next: Next): Promise<Result> {
  return new Removal(operation, next).run();
}

class Removal {
  readonly #cascade: Cascade;
  #hasWritten = false;
  #hasLookedAhead = false;

  constructor(
    private readonly operation: Remove,
    private readonly next: Next,
  ) {
    const { cascade, deletedAt } = operation;
    const purges = cascade?.purges || (deletedAt === undefined && deletionKey(operation) !== undefined);
    this.#cascade = { waiting: cascade?.waiting ?? new Set(), purges };
  }

  async run(): Promise<Result> {
    try {
      return await inBatches(this.operation, [], (rows, filter) => this.#removeBatch(rows, filter));
    } catch (error) {
      throw this.#hasWritten ? partlyApplied(error, this.operation) : error;
    }
  }

  async #removeBatch(rows: Document[], filter: Document): Promise<Result> {
    const { operation } = this;
    await this.#refuseIfNeeded(rows);
    if (operation.queue?.transaction || this.#namesRowsOnly(filter)) return this.#dependantsFirst(operation, rows);
    return atomically(operation, {
      inTransaction: (write) => withStillMatching(write, rows, filter, (still) => this.#dependantsFirst(write, still)),
      inSteps: () => (operation.deletedAt ? this.#softDeleteInSteps(rows, filter) : this.#removeInSteps(rows, filter)),
    });
  }

  /** The removal that a cascade comes from has looked at every depth. A refusal in a later batch must come before the first write. */
  async #refuseIfNeeded(rows: Document[]): Promise<void> {
    const { operation } = this;
    if (operation.cascade || !mayBeRestricted(operation)) return;
    const looksAhead = isFullBatch(rows) && !this.#hasLookedAhead;
    this.#hasLookedAhead = true;
    for await (const some of looksAhead ? rowsToWrite(operation) : [rows])
      await refuseIfNeeded(operation, some, this.#cascade, !!operation.deletedAt);
  }

  /** No write can take a row out of such a filter, short of removing it. */
  #namesRowsOnly(filter: Document): boolean {
    const identifying = ["_id", ...keyPathsOf(this.operation)];
    return filterReferences(filter).every(({ path }) => identifying.includes(path));
  }

  /** The write's own filter may no longer match once the dependants are gone, as by a counter, so it is not sent again. */
  async #dependantsFirst(write: Remove, rows: Document[]): Promise<Result> {
    await this.#follow(write, rows);
    return this.next(onlyFor(write, rows, write.deletedAt ? isLive(deletionKey(write) as string) : {}));
  }

  /** A soft delete can be undone, so the dependants still go first, and come back if their parent stays. */
  async #softDeleteInSteps(rows: Document[], filter: Document): Promise<Result> {
    const { operation } = this;
    const deleted = rows.map((row) => ({ ...row, [deletionKey(operation) as string]: operation.deletedAt }));
    const softDeleting = async (): Promise<Result> => {
      await this.#follow(operation, rows);
      const result = await this.next(onlyFor(operation, rows, this.#withoutDerivedFields(filter)));
      this.#hasWritten ||= result.count > 0;
      // A rival's undelete may have brought some dependants back since they were followed.
      if (result.count > 0) await deleteAlong(operation, deleted, this.#cascade);
      return result;
    };
    return thenAlways(softDeleting, () => keepInStep(operation, deleted, this.#cascade));
  }

  /** The parent goes first, which decides the race. Hooks and the levels of a cascade need it to go last. */
  async #removeInSteps(rows: Document[], filter: Document): Promise<Result> {
    const { operation } = this;
    if (operation.cascade || runsHooks(operation)) return this.#removeParentLast(rows, filter);
    let count = 0;
    const removing = async (): Promise<Result> => {
      const result = await this.next(onlyFor(operation, rows, filter));
      count = result.count;
      this.#hasWritten ||= count > 0;
      return result;
    };
    return thenAlways(removing, async () => {
      const staying = count === rows.length ? undefined : await asTheyAreNow(operation, rows);
      const gone = rows.filter((row) => !staying?.has(identityOf(operation, row)));
      if (gone.length > 0) await this.#follow(operation, gone);
    });
  }

  async #removeParentLast(rows: Document[], filter: Document): Promise<Result> {
    const { operation } = this;
    const hasFollowed = await this.#follow(operation, rows);
    const result = await this.next(onlyFor(operation, rows, this.#withoutDerivedFields(filter)));
    if (result.count === rows.length || !hasFollowed || (await asTheyAreNow(operation, rows)).size === 0) return result;
    throw new ConflictError(
      `A row of "${operation.target.collection}" was changed while it was being removed. It stays, but some of its dependants are gone. On a replica set, a transaction prevents this.`,
    );
  }

  /** Returns whether it wrote a dependant. */
  async #follow(write: Remove, rows: Document[]): Promise<boolean> {
    const follower = new Follower(write, this.#cascade, write.deletedAt);
    try {
      await follower.follow(rows);
      return follower.hasWritten;
    } finally {
      this.#hasWritten ||= follower.hasWritten && !write.queue?.transaction;
    }
  }

  /** Counters and lists of copies change as the dependants go. */
  #withoutDerivedFields(filter: Document): Document {
    const derived = derivedFields.on(this.operation).map(({ key }) => key);
    const readsDerived = (clause: Document): boolean =>
      filterReferences(clause).some(({ path }) => derived.includes(headOf(path)));
    return filterOf(clausesOf(filter).filter(([key, condition]) => !readsDerived({ [key]: condition })));
  }
}

/** Like `finally`, but a failure of `after` does not hide a failure of `work`. */
async function thenAlways(work: () => Promise<Result>, after: () => Promise<void>): Promise<Result> {
  const result = await work().catch(async (error: unknown) => {
    throw await after().then(
      () => error,
      (later: unknown) => gravest([error, later]),
    );
  });
  await after();
  return result;
}

export function dependantsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "remove") return undefined;
  const pointing = operation.cascade?.pointing;
  const removal = pointing ? { ...operation, filter: allOf(operation.filter, pointing) } : operation;
  if (dependencies.on(operation).length > 0) return (next) => removeWithDependants(removal, next);
  return pointing && immediate((next) => next(removal));
}
