// Takes a removal on to the rows that depend on the removed rows.
import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import { dependencies, type Dependency } from "../../behaviors/dependencies";
import { hooks } from "../../behaviors/hooks/list";
import { withCommit } from "../../behaviors/internal-updates";
import { deletionKey, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import type { Cascade, RowChange, Source } from "../../operation/operation";
import { perform } from "../../operation/perform";
import type { Result } from "../../operation/result";
import { idsOf } from "../../operation/row-identity";
import { allOf } from "../../query/filters";
import type { Query } from "../../query/query";
import { accessAt, type Definition, definitionIn } from "../definition/definition";
import { removeInstance } from "../saving/save";
import {
  holdingKeyOf,
  pointingAt,
  queryBeside,
  rowsToFollow,
  sourceOfDependants,
  whileWaiting,
  withRows,
} from "./rows";

const IS_LIST = { $type: "array" };

export class Follower {
  hasWritten = false;

  /** With `deletedAt`, the parents are only soft-deleted, with that date. */
  constructor(
    private readonly parents: RowChange,
    private readonly cascade: Cascade,
    private readonly deletedAt: Date | undefined,
  ) {}

  follow(rows: readonly Document[]): Promise<void> {
    const { parents, deletedAt } = this;
    return whileWaiting(this.cascade, parents, rows, async () => {
      for (const dependency of dependencies.on(parents)) {
        const source = sourceOfDependants(parents, dependency);
        const query = { ...queryBeside(parents), filter: pointingAt(dependency, idsOf(rows)) };
        const { onRemove } = dependency;
        // A soft-deleted row may come back, so whatever could not be undone waits for its purge.
        if (deletedAt && (onRemove === "unset" || !deletionKey(viewpointOf(source)))) continue;
        if (onRemove === "cascade") await withCommit(parents, source, () => this.#remove(source, query));
        if (onRemove === "unset") await withCommit(parents, source, () => this.#unset(source, query, dependency, rows));
      }
    });
  }

  async #unset(source: Source, query: Query, dependency: Dependency, rows: readonly Document[]): Promise<void> {
    const { key, isList } = dependency;
    for (const asList of isList === undefined ? [true, false] : [isList]) {
      const change = asList ? { $pull: holdingKeyOf(dependency, idsOf(rows)) } : { $unset: { [key]: "" } };
      const shape = isList === undefined ? { [key]: asList ? IS_LIST : { $not: IS_LIST } } : {};
      const shaped = { ...query, filter: allOf(query.filter, shape), deleted: "with" } as const;
      this.#note(await perform(source, shaped, { kind: "update", change, multi: true }, "record"));
    }
  }

  async #remove(source: Source, pointing: Query): Promise<void> {
    const cascade = { ...this.cascade, pointing: pointing.filter };
    const query = cascade.purges ? ({ ...pointing, deleted: "with" } as const) : pointing;
    const request = { kind: "remove", multi: true, cascade, deletedAt: this.deletedAt } as const;
    const route = cascade.purges ? "purge" : "record";
    const hasHooks = hasDestroyHooks(source);
    const hasDependants = dependencies.on(viewpointOf(source)).length > 0;
    // A role may be refused a filter on the key, but never a filter on the ids.
    if (!hasHooks && !hasDependants && !accessAt(source))
      return this.#note(await perform(source, query, request, route));

    for await (const rows of rowsToFollow(source, query, cascade)) {
      // A row may be removed as a dependant of an earlier row, and its hooks must not then run again.
      for (const some of hasHooks ? chunk(rows, hasDependants ? 1 : rows.length) : []) {
        // Soft-deleted rows ran their hooks when they were soft-deleted.
        for (const instance of (await perform(source, withRows(source, pointing, some), { kind: "find" })).rows)
          if (await removeInstance(instance, queryBeside(this.parents), request, route)) this.hasWritten = true;
      }
      if (!hasHooks || cascade.purges) this.#note(await perform(source, withRows(source, query, rows), request, route));
    }
  }

  #note({ count }: Result): void {
    this.hasWritten ||= count > 0;
  }
}

/**
 * True if following a removal would run hooks or guards, at any depth. Such code may look for their parent, or refuse.
 */
export function runsHooks(parents: Source, seen = new Set<Dependency>()): boolean {
  return dependencies.on(viewpointOf(parents)).some((dependency) => {
    if (dependency.onRemove === "restrict" || seen.has(dependency)) return false;
    const source = sourceOfDependants(parents, dependency);
    const hears = (wanted: string): boolean => hooks.on(viewpointOf(source)).some(({ event }) => event === wanted);
    if (dependency.onRemove === "unset") return hears("update");
    return hears("remove") || hasDestroyHooks(source) || runsHooks(source, seen.add(dependency));
  });
}

function hasDestroyHooks(source: Source): boolean {
  const definition = definitionIn(source) as Definition;
  return [definition, ...(definition.variants?.below(definition) ?? [])].some((one) =>
    one.inherited("hooks").some(({ event }) => event === "destroy"),
  );
}
