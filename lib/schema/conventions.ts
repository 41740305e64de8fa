// The options `mongoose` and `undeclared` change what each field of a model means, at every depth.

import { ObjectId } from "mongodb";
import { ConfigError } from "../errors";
import { IS_DATA, isPlainObject, pickKeys } from "../values/objects";
import { headOf } from "../values/paths";
import { anyWithin, type Field, type FieldTable } from "./field";
import { completingArrayOf } from "./types/array";
import { OBJECT_ID } from "./types/object-id";

export interface Conventions {
  readonly mongoose?: object;
  readonly undeclared?: "drop" | "refuse";
}

const ITEM_ID: Field = { ...OBJECT_ID, name: "_id", key: "_id", default: () => new ObjectId() };

/** A class that contains itself is adapted once, and not again at each depth that a row reaches. */
const adapted = new WeakMap<Conventions, WeakMap<Field, Field>>();

/** The field as a model with these options has it. */
export function underConventions(field: Field, conventions: Conventions, isItem = false): Field {
  const { mongoose, undeclared } = conventions;
  if ((!mongoose && undeclared !== "drop") || field.copy || field.item?.copy) return field;
  const inner = (child: Field): Field => underConventions(child, conventions);
  if (field.entry) return { ...field, entry: inner(field.entry) };
  if (field.item) {
    const startsEmpty = mongoose && field.name !== "" && !Object.hasOwn(field, "default");
    const item = underConventions(field.item, conventions, true);
    const hasIds = mongoose && (item.recursion ? !item.isIdless : item.fields?.storedAs("_id"));
    return { ...field, item, ...(hasIds && completingArrayOf(item)), ...(startsEmpty && { default: [] }) };
  }
  if (!field.withFields) return field;
  const needsId = mongoose && isItem && !field.isIdless;
  const known = field.recursion && adapted.get(conventions)?.get(field);
  if (known) return known;
  const type = field.withFields((fields) =>
    fields.changed((list) => [
      ...list.map(inner),
      ...(needsId && !list.some(({ key }) => key === "_id") ? [ITEM_ID] : []),
    ]),
  );
  const changed = undeclared === "drop" ? droppingUndeclared({ ...field, ...type }) : { ...field, ...type };
  if (field.recursion) adapted.set(conventions, (adapted.get(conventions) ?? new WeakMap()).set(field, changed));
  return changed;
}

/** True for a field's declared name, its stored name, and a path that starts with either. */
export function meansField(table: FieldTable, name: string): boolean {
  return (table.named(headOf(name)) ?? table.storedAs(headOf(name))) !== undefined;
}

function droppingUndeclared(field: Field): Field {
  const cast = (given: unknown): unknown => {
    const value = field.cast(given);
    if (!isPlainObject(value)) return value;
    const table = (field.fields as FieldTable).ofVariant(value, "name");
    const [names, declared] = [Object.keys(value), Object.keys(value).filter((name) => meansField(table, name))];
    if (declared.length === names.length) return value;
    if (!(IS_DATA in value)) return pickKeys(value, declared);
    // An embedded instance is the model's own by now, and has to keep its class.
    for (const name of names) if (!declared.includes(name)) delete value[name];
    return value;
  };
  return { ...field, cast };
}

export function refuseSparse(field: Field, model: string): void {
  if (!anyWithin(field, ({ sparse }) => !!sparse)) return;
  throw new ConfigError(
    `${model}.${field.name}: "sparse" is for a model with mongoose: true. Leave it out: unique already lets many rows lack an optional field.`,
  );
}
