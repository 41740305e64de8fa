// Takes a removal on to the rows that depend on the removed ones. They go first, so that a crash leaves no orphan.

import chunk from "lodash/chunk";
import { dependencies, type Dependency } from "../../behaviors/dependencies";
import { deletionKey, isLive, viewpointOf } from "../../behaviors/own-rows";
import { withCommit } from "../../behaviors/upkeep-writes";
import { partlyApplied } from "../../operation/failure";
import type { Cascade, Next, Remove, Source } from "../../operation/operation";
import { writeInParts } from "../../operation/parts";
import { perform } from "../../operation/perform";
import type { Result } from "../../operation/result";
import { idsOf } from "../../operation/row-identity";
import type { Query } from "../../query/query";
import { accessAt, type Definition, definitionIn } from "../definition";
import { removeInstance } from "../save";
import { mayBeRestricted, refuseIfNeeded } from "./restrict";
import {
  rowsToFollow,
  onlyFor,
  pointingAt,
  queryBeside,
  rowsToWrite,
  sourceOfDependants,
  whileWaiting,
  withRows,
} from "./rows";

export function removeWithDependants(operation: Remove, next: Next): Promise<Result> {
  return new Removal(operation).run(next);
}

class Removal {
  readonly #cascade: Cascade;
  #hasWritten = false;

  constructor(private readonly operation: Remove) {
    const { cascade, deletedAt } = operation;
    const purges = cascade?.purges || (deletedAt === undefined && deletionKey(operation) !== undefined);
    this.#cascade = { waiting: cascade?.waiting ?? new Set(), purges };
  }

  async run(next: Next): Promise<Result> {
    const { operation } = this;
    // The removal that a cascade comes from has looked at every depth.
    if (!operation.cascade && mayBeRestricted(operation))
      for await (const rows of rowsToWrite(operation))
        await refuseIfNeeded(operation, rows, this.#cascade, !!operation.deletedAt);

    const stillLive = operation.deletedAt ? isLive(deletionKey(operation) as string) : {};
    try {
      return await writeInParts(operation, rowsToWrite(operation), async (rows) => {
        await whileWaiting(this.#cascade, operation, rows, () => this.#follow(idsOf(rows)));
        return next(onlyFor(operation, rows, stillLive));
      });
    } catch (error) {
      throw this.#hasWritten ? partlyApplied(error, operation) : error;
    }
  }

  async #follow(ids: unknown[]): Promise<void> {
    const { operation } = this;
    for (const dependency of dependencies.on(operation)) {
      const source = sourceOfDependants(operation, dependency);
      const query = { ...queryBeside(operation), filter: pointingAt(dependency, ids) };
      const { onRemove } = dependency;
      // A row that is only marked may come back, so what could not be taken back waits for its purge.
      if (operation.deletedAt && (onRemove === "unset" || !deletionKey(viewpointOf(source)))) continue;
      if (onRemove === "cascade") await withCommit(operation, source, () => this.#remove(source, query));
      if (onRemove === "unset") await withCommit(operation, source, () => this.#unset(source, query, dependency));
    }
  }

  async #unset(source: Source, query: Query, { key, isList }: Dependency): Promise<void> {
    const change = isList ? { $pull: query.filter } : { $unset: { [key]: "" } };
    this.#note(await perform(source, { ...query, deleted: "with" }, { kind: "update", change, multi: true }, "record"));
  }

  async #remove(source: Source, pointing: Query): Promise<void> {
    const cascade = this.#cascade;
    const query = cascade.purges ? ({ ...pointing, deleted: "with" } as const) : pointing;
    const request = { kind: "remove", multi: true, cascade, deletedAt: this.operation.deletedAt } as const;
    const route = cascade.purges ? "purge" : "record";
    const hasHooks = hasDestroyHooks(definitionIn(source) as Definition);
    const hasDependants = dependencies.on(viewpointOf(source)).length > 0;
    // A role may be refused a filter on the key, and never one on the ids.
    if (!hasHooks && !hasDependants && !accessAt(source))
      return this.#note(await perform(source, query, request, route));

    for await (const rows of rowsToFollow(source, query, cascade)) {
      // A row may go as the dependant of the one before it, and its hooks must not then run again.
      for (const some of hasHooks ? chunk(rows, hasDependants ? 1 : rows.length) : []) {
        // Marked rows had their hooks when they were marked.
        for (const instance of (await perform(source, withRows(source, pointing, some), { kind: "find" })).rows)
          if (await removeInstance(instance, queryBeside(this.operation), request, route)) this.#hasWritten = true;
      }
      if (!hasHooks || cascade.purges) this.#note(await perform(source, withRows(source, query, rows), request, route));
    }
  }

  #note({ count }: Result): void {
    this.#hasWritten ||= count > 0;
  }
}

function hasDestroyHooks(definition: Definition): boolean {
  return [definition, ...(definition.variants?.below(definition) ?? [])].some((one) =>
    one.inherited("hooks").some(({ event }) => event === "destroy"),
  );
}
