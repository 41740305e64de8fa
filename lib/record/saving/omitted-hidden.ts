// The hidden values that a replacement cannot keep by their paths, since it takes the stored row to find their places.
import type { Document } from "mongodb";
import { allOf } from "../../query/filters";
import { sameAt, type Precondition } from "../../query/precondition";
import { project, type Projection } from "../../query/projection";
import { asking, isEmbedded, anyWithin, type Field } from "../../schema/field";
import { hasHidden } from "../../schema/hidden";
import { keepHidden, type Kept } from "../../schema/keep-hidden";
import { toLive } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import type { Definition } from "../definition/definition";
import { conflict } from "./conflicts";

const hasNoPath = asking((field) => {
  if (!hasHidden(field)) return false;
  if (field.item ?? field.entry ?? field.markKey) return true;
  // An embedded instance gets its defaults at once, and a default would pass for a value that was given.
  return (
    isEmbedded(field) && anyWithin(field, (inner) => inner !== field && inner.default !== undefined && hasHidden(inner))
  );
});

export class OmittedHidden {
  /** The top-level fields that hold omitted hidden values. */
  readonly fields: readonly Field[];
  readonly #given: Document;

  constructor(
    private readonly definition: Definition,
    values: Document,
  ) {
    this.fields = definition.fields.list.filter(
      (field) => !field.hidden && field.stored !== false && values[field.name] !== undefined && hasNoPath(field),
    );
    this.#given = Object.fromEntries(this.fields.map(({ name }) => [name, copyValue(values[name])]));
  }

  get keys(): string[] {
    return this.fields.map(({ key }) => key);
  }

  /** Puts a stored row's hidden values into the live values. */
  putInto(live: Document, stored: Document = {}): Kept[] {
    return this.fields.flatMap((field) => {
      const edit = { field, value: live[field.name], before: toLive(field, stored[field.key]) };
      return keepHidden(edit, this.#given[field.name], field.name);
    });
  }

  /**
   * Holds for as long as the row has the same hidden values. `live` has yet to get them from `read`, which is the row
   * as `seen` shows it.
   */
  precondition(
    other: Precondition | undefined,
    live: Document,
    read: Document = {},
    seen: Projection,
  ): Precondition | undefined {
    const { keys, definition } = this;
    if (keys.length === 0) return other;
    const lacking = copyValue(live);
    const keptFrom = (row: Document): Kept[] => this.putInto(copyValue(lacking), row);
    const isAlike = (row: Document): boolean =>
      keys.every((key) => isSame(copyValue(read[key]), row[key])) || isSame(keptFrom(read), keptFrom(row));
    return {
      snapshot: undefined,
      filter: undefined,
      filterFor: (row) => allOf(other?.filterFor(row) ?? {}, sameAt(row, keys)),
      holdsFor: (row, stored) => (other?.holdsFor(row, stored) ?? true) && isAlike(project(row, seen)),
      conflict: () =>
        other?.conflict() ?? conflict(definition, "has hidden values that someone else changed meanwhile"),
    };
  }
}
