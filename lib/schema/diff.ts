import type { Document } from "mongodb";
import { coverage, type Coverage, loadsAll, type Projection } from "../query/projection";
import { isSame } from "../values/equality";
import { type Identities, MISSING_ARRAY } from "../values/identities";
import { getOwn, isContainer, isPlainObject, keysOf, setOwn } from "../values/objects";
import { onlyPartOf } from "../values/partial-arrays";
import { getPath, withoutPositionsIn } from "../values/paths";
import { type Assumption, notNull, onlyAppended, sameArray, sameItems } from "./assumptions";
import type { Differ, Field } from "./field";
import { ANYTHING } from "./types/any";

const ADDRESSABLE = /^[^$.][^.]*$/;

export interface DiffContext {
  readonly projection: Projection;
  readonly identities: Identities;
  readonly snapshot: Document;
  /** The rows that writes with an unknown outcome may have left instead, the latest last. */
  readonly unconfirmed: readonly Document[];
  /** Makes the error for a write that would wipe what was not loaded, where that was not the query's own choice. */
  refusal(path: string): Error | undefined;
  /** Whether the rest of a value that was loaded in part can be read, so that the value can be written whole. */
  canLoad?(path: string): boolean;
}

/** Builds the smallest update that turns stored values into others, and spares what a projection left out. */
export class Diff implements Differ {
  readonly change: Document = {};
  /** What the row has to be like for the change to mean what was meant. */
  readonly assumptions: Assumption[] = [];
  /** The paths that have to be written whole, for which the change is lacking until the rest of their values is read. */
  readonly toLoad: string[] = [];
  /** How many arrays' items lie around the value in hand. */
  #depth = 0;

  constructor(private readonly context: DiffContext) {}

  get isEmpty(): boolean {
    return Object.keys(this.change).length === 0 && this.toLoad.length === 0;
  }

  add(field: Field, path: string, before: unknown, after: unknown): void {
    if (this.#differs(path, before, after)) field.diff(this, path, before, after);
  }

  /** The keys of the object at `path`, or of the row, with those that only an unconfirmed write has given it. */
  keysIn(path: string, before: Document, after: Document): string[] {
    const { unconfirmed } = this.context;
    if (unconfirmed.length === 0) return keysOf(before, after);
    const tried = unconfirmed.map((row) => (path ? getPath(row, path) : row)).filter(isPlainObject);
    return [...new Set([before, after, ...tried].flatMap(Object.keys))];
  }

  /** An edit that was taken back is a change too, if a write of it may have been stored. */
  #differs(path: string, before: unknown, after: unknown): boolean {
    const { snapshot, unconfirmed } = this.context;
    return !isSame(before, after) || unconfirmed.some((row) => !isSame(getPath(row, path), getPath(snapshot, path)));
  }

  copy(path: string, after: unknown): void {
    this.#operator(after === undefined ? "$unset" : "$set", path, after === undefined ? "" : after);
  }

  whole(path: string, after: unknown, before?: unknown): void {
    // A null that was loaded has no parts that could have been left out.
    const loaded = before === null ? "all" : this.#loaded(path);
    const refusal = loaded === "all" ? undefined : this.context.refusal(path);
    if (refusal) throw refusal;
    if (loaded !== "part") return this.copy(path, after);
    if (!this.context.canLoad?.(path)) throw onlyPartOf(path);
    if (after === undefined || after === null) this.copy(path, after);
    else this.toLoad.push(path);
  }

  byKeys(field: Field, path: string, before: unknown, after: unknown): void {
    const loaded = this.#loaded(path);
    const filling =
      (before === undefined && ((field.fields ?? field.entry) !== undefined || loaded !== "all")) ||
      (before === null && loaded === "part");
    const old: unknown = filling ? {} : before;
    const now: unknown = after === undefined && loaded === "part" && before !== null ? {} : after;
    if (!isPlainObject(old) || !isPlainObject(now)) return this.whole(path, after, before);
    const keys = this.keysIn(path, old, now).filter((key) =>
      this.#differs(`${path}.${key}`, getOwn(old, key), getOwn(now, key)),
    );
    const isNewAndEmpty = filling && loaded === "all" && keys.length === 0;
    if (isNewAndEmpty || !keys.every((key) => ADDRESSABLE.test(key))) return this.whole(path, after, before);
    if (this.#depth === 0) this.assumptions.push(notNull(path));
    for (const key of keys)
      this.add(
        field.fields?.storedAs(key) ?? field.entry ?? ANYTHING,
        `${path}.${key}`,
        getOwn(old, key),
        getOwn(now, key),
      );
  }

  byItems(item: Field, path: string, before: unknown, after: unknown): void {
    const { identities, unconfirmed } = this.context;
    const loaded = this.#loaded(path);
    if (!Array.isArray(after)) return this.whole(path, after, before);
    if (!Array.isArray(before)) {
      const isFirst =
        loaded === "part" || (loaded === "all" && after.length > 0 && identities.same(after, MISSING_ARRAY));
      return isFirst && (before ?? null) === null ? this.#append(path, after) : this.whole(path, after, before);
    }
    const tried =
      unconfirmed.map((row) => getPath(row, path) ?? before).findLast((array) => !isSame(array, before)) ?? before;
    if (!isSame(tried, before)) {
      // An append may have been stored already, so the array is written whole where it can be.
      this.assumptions.push(sameArray(path, loaded === "all" ? tried : before));
      if (loaded === "all") return this.whole(path, after);
    }
    if (this.#addInPlace(item, path, before, after)) return;
    // An array that was assigned is what its writer wants, whatever is stored by now.
    if (identities.same(before, after)) this.assumptions.push(sameArray(path));
    this.whole(path, after);
  }

  /** Writes only the items that were edited or appended, if none has moved. */
  #addInPlace(item: Field, path: string, before: unknown[], after: unknown[]): boolean {
    if (after.length < before.length) return false;
    const edited = [...before.keys()].filter((place) => !isSame(before[place], after[place]));
    const hasStayed = (one: unknown, place: number): boolean =>
      isContainer(one) ? this.context.identities.same(one, after[place]) : isSame(one, after[place]);
    const isWhole = this.#loaded(path) === "all";
    const isAssigned = isWhole && !this.context.identities.same(before, after);
    if (edited.length > 0 && (item.copy || isAssigned)) return false;
    // Items that look alike may differ in what was not loaded, so only their identity shows that none has moved.
    if (!(isWhole && edited.length === 0) && !before.every(hasStayed)) return false;
    const withArrays = new Set<number>();
    this.#depth++;
    for (const place of edited) {
      const known = this.assumptions.length;
      this.add(item, `${path}.${place}`, before[place], after[place]);
      if (this.assumptions.length > known) withArrays.add(place);
    }
    this.#depth--;
    if (edited.length > 0) this.assumptions.push(sameItems(path, edited, withArrays));
    if (after.length > before.length) this.#append(path, after.slice(before.length));
    return true;
  }

  #append(path: string, items: unknown[]): void {
    this.#operator("$push", path, { $each: items });
    // Inside an item, the array is part of what tells that item from the others.
    this.assumptions.push(this.#depth > 0 ? onlyAppended(path) : notNull(path));
  }

  #loaded(path: string): Coverage {
    const { projection, snapshot } = this.context;
    return loadsAll(projection) ? "all" : coverage(projection, withoutPositionsIn(snapshot, path));
  }

  #operator(operator: string, path: string, operand: unknown): void {
    setOwn((this.change[operator] ??= {}), path, operand);
  }
}
