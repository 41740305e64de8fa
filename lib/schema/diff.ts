import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { coverage, loadsAll, type Projection } from "../query/projection";
import { isSame } from "../values/equality";
import type { Identities } from "../values/identities";
import { getOwn, isPlainObject, keysOf, setOwn } from "../values/objects";
import { withoutPositions } from "../values/paths";
import type { Differ, Field } from "./field";
import { ANYTHING } from "./types/any";

const ADDRESSABLE = /^[^$.][^.]*$/;

/** Builds the smallest update that turns stored values into others, and spares what a projection left out. */
export class Diff implements Differ {
  readonly change: Document = {};
  /** The filter that the row must match for the array positions in `change` to be right. */
  readonly assumed: Document = {};

  constructor(
    private readonly shape: Projection,
    private readonly identities: Identities | undefined,
    /** Makes the error for a write that would wipe what was not loaded, where that was not the query's own choice. */
    private readonly refusal?: (path: string) => Error | undefined,
  ) {}

  get isEmpty(): boolean {
    return Object.keys(this.change).length === 0;
  }

  add(field: Field, path: string, before: unknown, after: unknown): void {
    if (!isSame(before, after)) field.diff(this, path, before, after);
  }

  byItems(item: Field, path: string, before: unknown, after: unknown): void {
    const done =
      Array.isArray(before) && Array.isArray(after) && this.#addItems(item, path, before, after, this.#loaded(path));
    if (!done) this.whole(path, after);
  }

  byKeys(field: Field, path: string, before: unknown, after: unknown): void {
    if (!this.#addKeys(field, path, before, after, this.#loaded(path))) this.whole(path, after);
  }

  #loaded(path: string): string {
    return loadsAll(this.shape) ? "all" : coverage(this.shape, withoutPositions(path));
  }

  whole(path: string, after: unknown): void {
    if (this.#loaded(path) === "part") {
      throw (
        this.refusal?.(path) ??
        new QueryError(
          `Only part of "${path}" was loaded, and this change would overwrite the rest. Load all of it, or change it with an update operator.`,
        )
      );
    }
    this.copy(path, after);
  }

  #addItems(item: Field, path: string, before: unknown[], after: unknown[], loaded: string): boolean {
    const appended = after.length > before.length && before.every((one, place) => isSame(one, after[place]));
    const unmoved = item.fields !== undefined && before.every((one, place) => this.identities?.same(one, after[place]));
    // Items that look alike may differ in what was not loaded, so only their identity shows that none has moved.
    if (appended && (loaded === "all" || unmoved || !item.fields)) {
      this.#operator("$push", path, { $each: after.slice(before.length) });
      return true;
    }
    if (!unmoved || after.length !== before.length) return false;
    // The server would pad an array that has shrunk with nulls.
    const last = before.findLastIndex((one, place) => !isSame(one, after[place]));
    setOwn(this.assumed, `${path}.${last}`, { $exists: true });
    // A projection into the items leaves out those that are not objects, which shifts the rest.
    if (this.shape.fields?.some((loadedPath) => loadedPath.startsWith(`${withoutPositions(path)}.`)))
      setOwn(this.assumed, path, { $not: { $elemMatch: { $not: { $type: "object" } } } });
    before.forEach((one, place) => this.add(item, `${path}.${place}`, one, after[place]));
    return true;
  }

  #addKeys(field: Field, path: string, before: unknown, after: unknown, loaded: string): boolean {
    const filling = before === undefined && (field.fields !== undefined || loaded !== "all");
    const old: unknown = filling ? {} : before;
    const now: unknown = after === undefined && loaded === "part" ? {} : after;
    if (!isPlainObject(old) || !isPlainObject(now)) return false;
    if (filling && loaded === "all" && Object.keys(now).length === 0) return false;
    const keys = keysOf(old, now).filter((key) => !isSame(getOwn(old, key), getOwn(now, key)));
    if (!keys.every((key) => ADDRESSABLE.test(key))) return false;
    for (const key of keys)
      this.add(field.fields?.storedAs(key) ?? ANYTHING, `${path}.${key}`, getOwn(old, key), getOwn(now, key));
    return true;
  }

  copy(path: string, value: unknown): void {
    this.#operator(value === undefined ? "$unset" : "$set", path, value === undefined ? "" : value);
  }

  #operator(operator: string, path: string, operand: unknown): void {
    setOwn((this.change[operator] ??= {}), path, operand);
  }
}
