import type { Document } from "mongodb";
import type { Index } from "../query/index-keys";
import { castFilter } from "../schema/cast-filter";
import { allFields, type Field, type FieldTable, type PlacedField } from "../schema/field";
import { resolvePath } from "../schema/paths";
import { isSame } from "../values/equality";
import type { Described } from "./described";

export type NamedIndex = Index & { readonly name: string };

/** The indexes of the models that share one collection. `refuse` hears of two that differ under one name. */
export function indexesFor(models: readonly Described[], refuse: (why: string) => void): NamedIndex[] {
  const byName = new Map<string, NamedIndex>();
  for (const index of models.flatMap(indexesOf)) {
    const other = byName.get(index.name);
    if (other && !isSame({ ...other, keys: [...other.keys] }, { ...index, keys: [...index.keys] })) {
      refuse(
        `"${models[0].settings.collection}" has two different indexes that would both be called ${index.name}. Give one a name, or declare them alike.`,
      );
    }
    byName.set(index.name, index);
  }
  return [...byName.values()];
}

/** A listed index replaces a field's own of the same name, and an inherited one. */
function indexesOf(definition: Described): NamedIndex[] {
  const { fields, settings, parent } = definition;
  const inherited = settings.indexes.filter((index) => parent?.settings.indexes.includes(index));
  const own = settings.indexes.filter((index) => !inherited.includes(index)).map((index) => listed(fields, index));
  const implied = [
    ...allFields(fields)
      .flatMap((placed) => ofField(definition, placed))
      .map(named),
    ...inherited.map((index) => listed(fields, index)),
  ];
  const byName = new Map(implied.map((index) => [index.name, index]));
  for (const { name } of own) byName.delete(name);
  return [...byName.values(), ...own];
}

function ofField(definition: Described, { field, path }: PlacedField): Index[] {
  // A copy is found by its original's id whenever that changes.
  if (field.copy || field.item?.copy) return [{ keys: new Map([[`${path}._id`, 1]]) }];
  if (path === "_id" || !(field.unique || field.index)) return [];
  const keys = new Map([[path, 1]]);
  if (!field.unique) return [{ keys }];
  if (isInEveryRow(definition, path)) return [{ keys, unique: true }];
  return [{ keys, unique: true, partialFilterExpression: { [path]: presentIn(field) } }];
}

/** The rows of a parent class in the same collection count too. An array may be empty, even a required one. */
function isInEveryRow({ fields, settings, parent }: Described, path: string): boolean {
  const { field, trail } = resolvePath(fields, path, "key");
  if (!field?.required || trail.some((one) => one.item ?? !(one.required || one.implied))) return false;
  return !parent || parent.settings.collection !== settings.collection || isInEveryRow(parent, path);
}

/** A range, where `$type` would do: the planner sees that an equality lies in a range, and so can use the index. */
function presentIn(field: Field): Document {
  const { least } = field.item ?? field;
  return least === undefined ? { $exists: true } : { $gte: least };
}

function listed(
  fields: FieldTable,
  { keys, partialFilterExpression: partial, weights, ...options }: Index,
): NamedIndex {
  const stored = <T>([path, value]: [string, T]): [string, T] => [resolvePath(fields, path).stored, value];
  return named({
    keys: new Map([...keys].map(stored)),
    ...options,
    ...(weights && { weights: Object.fromEntries(Object.entries(weights).map(stored)) }),
    ...(partial && { partialFilterExpression: castFilter(fields, partial) }),
  });
}

function named(index: Index): NamedIndex {
  return { ...index, name: index.name ?? [...index.keys].flat().join("_") };
}
