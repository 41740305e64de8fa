import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Role } from "../../config/settings";

export type Kind =
  | "string"
  | "number"
  | "integer"
  | "boolean"
  | "date"
  | "objectId"
  | "bigint"
  | "decimal"
  | "buffer"
  | "hash"
  | "any"
  | "array"
  | "nested";

export type Validator = ((value: never) => unknown) | StandardSchemaV1;

export interface FieldOptions {
  readonly required?: boolean;
  readonly default?: unknown;
  readonly enum?: readonly unknown[];
  /** For a string or an array, these bound its length. */
  readonly min?: number | bigint | Date;
  readonly max?: number | bigint | Date;
  readonly match?: RegExp;
  readonly validate?: Validator | readonly Validator[];
  readonly unique?: boolean;
  readonly index?: boolean;
  /** Left out of JSON. */
  readonly hidden?: boolean;
  readonly tags?: readonly string[];
  readonly desc?: string;
  readonly stored?: boolean;
  /** The name that it is stored under. */
  readonly as?: string;
  readonly read?: Role;
  readonly write?: Role;
}

export interface Field extends FieldOptions {
  readonly name: string;
  /** The name in the stored row. */
  readonly key: string;
  readonly kind: Kind;
  readonly item?: Field;
  readonly fields?: FieldTable;
  /** A nested object that was declared without a descriptor. Its defaults and `required` hold even where it is absent. */
  readonly implied?: boolean;
  /** An embedded copy of another row, which is written whole. */
  readonly copy?: boolean;
  /** Set by the library, so no caller has to give it. */
  readonly automatic?: boolean;
}

/** The fields of a row or of a nested object, in the order they were declared. */
export class FieldTable {
  readonly list: readonly Field[];
  readonly #byName: ReadonlyMap<string, Field>;
  readonly #byKey: ReadonlyMap<string, Field>;

  constructor(fields: readonly Field[]) {
    this.#byName = new Map(fields.map((field) => [field.name, field]));
    this.list = [...this.#byName.values()];
    this.#byKey = new Map(this.list.map((field) => [field.key, field]));
  }

  get names(): string[] {
    return [...this.#byName.keys()];
  }

  named(name: string): Field | undefined {
    return this.#byName.get(name);
  }

  storedAs(key: string): Field | undefined {
    return this.#byKey.get(key);
  }

  with(field: Field): FieldTable {
    return new FieldTable([...this.list, field]);
  }
}

export const ANYTHING: Field = { name: "", key: "", kind: "any" };

/** The fields of a nested object, or of the objects in an array. */
export function innerFields(field: Field): FieldTable | undefined {
  return field.item ? innerFields(field.item) : field.fields;
}

export interface PlacedField {
  readonly field: Field;
  /** Stored names, with no array positions. */
  readonly path: string;
  readonly inArray: boolean;
}

/** Every stored field at every depth, each before those inside it. */
export function allFields(table: FieldTable, prefix = "", inArray = false): PlacedField[] {
  return table.list.flatMap((field) => {
    if (field.stored === false) return [];
    const path = prefix + field.key;
    const inner = innerFields(field);
    const inside = inner && allFields(inner, `${path}.`, inArray || field.kind === "array");
    return [{ field, path, inArray }, ...(inside ?? [])];
  });
}
