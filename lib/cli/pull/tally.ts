// Counts what sampled rows hold at each path. It keeps no row, and its size has a limit whatever the rows are.

import { types } from "node:util";
import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";
import { isUuid } from "../generate/literals";
import { isDeclarable } from "../generate/names";

const MAX_PATHS = 5000;
const MAX_DEPTH = 12;
const MAX_TOP_KEYS = 1000;
const MAX_NESTED_KEYS = 100;
const MAX_IDS = 30;
const MAX_ID_LENGTH = 64;

/** The values that were seen at one path. */
export class Tally {
  /** How often each type was seen, `null` apart. */
  readonly kinds = new Map<string, number>();
  readonly keys = new Map<string, Tally>();
  /** A few distinct values that could be another row's id, by `idText`. */
  readonly ids = new Map<string, unknown>();
  items: Tally | undefined;
  nulls = 0;
  hasEmptyText = false;
  hasWholeDouble = false;
  hasHugeLong = false;
  /** It has more keys or levels than are counted. */
  overflows = false;

  constructor(
    private readonly depth = 0,
    private readonly budget = { paths: MAX_PATHS },
  ) {}

  get count(): number {
    return [...this.kinds.values()].reduce((sum, count) => sum + count, 0);
  }

  /** `rowId` is the `idText` of the row's own id, a copy of which is no relation. */
  add(value: unknown, rowId: string): void {
    if (value === null || value === undefined) return void this.nulls++;
    const kind = kindOf(value);
    this.kinds.set(kind, (this.kinds.get(kind) ?? 0) + 1);
    if (Array.isArray(value)) for (const item of value) (this.items ??= this.child())?.add(item, rowId);
    else if (kind === "object") this.addKeys(value, rowId);
    else this.addScalar(kind, value, rowId);
  }

  private addKeys(object: Document, rowId: string): void {
    for (const [key, value] of Object.entries(object)) {
      const isFull = this.keys.size >= (this.depth === 0 ? MAX_TOP_KEYS : MAX_NESTED_KEYS);
      const tally = this.keys.get(key) ?? (isFull ? undefined : this.child());
      if (tally) this.keys.set(key, tally);
      else this.overflows = true;
      // The content of a key that cannot be declared is of no use.
      tally?.add(isDeclarable(key) ? value : null, rowId);
    }
  }

  private addScalar(kind: string, value: unknown, rowId: string): void {
    if (value === "") this.hasEmptyText = true;
    if (kind === "Double" && Number.isInteger(Number(value))) this.hasWholeDouble = true;
    if (kind === "Long" && !Number.isSafeInteger(Number(String(value)))) this.hasHugeLong = true;
    if (this.ids.size >= MAX_IDS || !["ObjectId", "UUID", "String", "Int32", "Long", "Double"].includes(kind)) return;
    const text = idText(value);
    if (text !== "" && text.length <= MAX_ID_LENGTH && (text !== rowId || typeof value !== "string"))
      this.ids.set(text, value);
  }

  private child(): Tally | undefined {
    // Top-level fields are counted even after nested ones have used up the budget.
    if (this.depth === 0 || (this.depth < MAX_DEPTH && this.budget.paths-- > 0))
      return new Tally(this.depth + 1, this.budget);
    this.overflows = true;
    return undefined;
  }
}

/** One text for an id, whichever numeric type it was read as. */
export function idText(id: unknown): string {
  return isPlainObject(id) ? "" : String(id);
}

function kindOf(value: NonNullable<unknown>): string {
  if (typeof value === "string") return "String";
  if (typeof value === "boolean") return "Boolean";
  if (Array.isArray(value)) return "array";
  if (Object.getPrototypeOf(value) === Object.prototype) return "object";
  if (types.isDate(value)) return "Date";
  const { _bsontype: type = "unknown" } = value as Document;
  if (type === "Binary") return isUuid(value) ? "UUID" : "Buffer";
  return String(type);
}
