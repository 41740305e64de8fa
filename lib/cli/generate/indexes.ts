// Declares indexes: as a field's option where that makes the very same index, and else in the model's list.

import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";
import { type Field, itemType, type ModelClass, namedPath, type Options, trailOf } from "./description";
import { canWrite, quoted } from "./literals";

/** In stored names. */
export interface Index {
  readonly keys: readonly (readonly [string, unknown])[];
  readonly options: Options;
}

const KINDS: unknown[] = [1, -1, "text", "hashed", "2d", "2dsphere"];
const FLAGS = ["unique", "sparse", "hidden"];
const OPTIONS = [
  ...["name", "expireAfterSeconds", "partialFilterExpression", "collation", "wildcardProjection"],
  ...["weights", "default_language", "language_override", "bits", "min", "max"],
];
/** These say how an index was built, and not what it holds. */
const OF_THE_BUILD = ["v", "ns", "background", "textIndexVersion", "2dsphereIndexVersion", "_autoIndex"];

const usualName = ({ keys }: Index): string => keys.flat().join("_");

export const nameOfIndex = (index: Index): string => String(index.options.name ?? usualName(index));

export function declareIndexes(model: ModelClass, indexes: readonly Index[]): void {
  const listed: unknown[] = [];
  for (const index of indexes) {
    const options = optionsOf(index, model.notes);
    if (index.keys.length === 0 || !index.keys.every(([, kind]) => KINDS.includes(kind)) || !canWrite(options))
      model.notes.push(`The index ${quoted(nameOfIndex(index))} was left out: a model cannot declare one of its kind.`);
    else if (!placeOnField(model, { keys: index.keys, options })) listed.push(entryOf(model.fields, index, options));
  }
  if (listed.length > 0) model.options.indexes = listed;
}

function optionsOf(index: Index, notes: string[]): Options {
  const options: Options = {};
  for (const [name, value] of Object.entries(index.options)) {
    if (value === undefined || value === null || value === false || OF_THE_BUILD.includes(name)) continue;
    if (FLAGS.includes(name)) Object.assign(options, value ? { [name]: true } : {});
    else if (OPTIONS.includes(name)) options[name] = value;
    else notes.push(`The option ${quoted(name)} of the index ${quoted(nameOfIndex(index))} was left out.`);
  }
  if (options.name === usualName(index)) delete options.name;
  return options;
}

function placeOnField(model: ModelClass, { keys, options }: Index): boolean {
  const [[path, kind]] = keys;
  const trail = keys.length === 1 && kind === 1 && path !== "_id" ? trailOf(model.fields, path) : undefined;
  const field = trail?.at(-1);
  if (!trail || !field || itemType(field.type).kind !== "scalar" || field.options.index || field.options.unique)
    return false;
  const isDirect = ({ type }: Field): boolean =>
    ["scalar", "object"].includes((type.kind === "array" ? type.item.type : type).kind);
  const isRedeclared = model.variants.some(({ fields }) => fields.some(({ key }) => key === trail[0].key));
  if (!trail.every(isDirect) || isRedeclared) return false;

  // Without `mongoose`, a unique field that a row may lack gets a partial index.
  const isInEveryRow = trail.length === 1 && field.options.required === true && field.type.kind === "scalar";
  const possible = model.options.mongoose ? ["unique", "sparse"] : isInEveryRow ? ["unique"] : [];
  if (!Object.keys(options).every((name) => possible.includes(name))) return false;
  Object.assign(field.options, options.unique ? {} : { index: true }, options);
  return true;
}

function entryOf(fields: readonly Field[], index: Index, given: Options): unknown {
  const pairs = index.keys.map(([path, kind]) => [namedPath(fields, path), kind] as const);
  const options = { ...given };
  for (const name of ["partialFilterExpression", "weights"])
    if (isPlainObject(given[name])) options[name] = withNamedPaths(fields, given[name]);
  // An object would move a key such as "2024" to the front.
  if (pairs.length > 1 && pairs.some(([path]) => /^\d+$/.test(path))) return { keys: pairs, ...options };
  const keys = Object.fromEntries(pairs);
  return Object.keys(options).length > 0 || "keys" in keys ? { keys, ...options } : keys;
}

export function withNamedPaths(fields: readonly Field[], filter: Document): Document {
  return Object.fromEntries(
    Object.entries(filter).map(([path, value]) =>
      path.startsWith("$") && Array.isArray(value)
        ? [path, value.map((branch) => withNamedPaths(fields, branch))]
        : [namedPath(fields, path), value],
    ),
  );
}
