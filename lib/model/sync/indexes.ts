import { Binary, ObjectId, type Document } from "mongodb";
import type { Index } from "../../database/index-request";
import type { Definition } from "../definition";
import { castFilter } from "../fields/cast-filter";
import { allFields, type Field, type Kind } from "../fields/field";
import { resolvePath } from "../fields/paths";
import { isSame } from "../fields/values";

/** The least value of each kind. */
const LEAST: Partial<Record<Kind, unknown>> = {
  string: "",
  number: -Infinity,
  integer: -Infinity,
  bigint: -Infinity,
  decimal: -Infinity,
  boolean: false,
  date: new Date(-8.64e15),
  objectId: new ObjectId("0".repeat(24)),
  buffer: new Binary(Buffer.alloc(0)),
};
/** The server adds these to what it lists, so they count only where they were asked for. */
const FILLED_IN = ["weights", "default_language", "language_override", "bits", "min", "max"] as const;
const COMPARED = [
  "unique",
  "sparse",
  "hidden",
  "expireAfterSeconds",
  "partialFilterExpression",
  "wildcardProjection",
] as const;

export type NamedIndex = Index & { readonly name: string };

/** A listed index replaces a field's own on the same key, since the server would give both one name. */
export function indexesOf({ fields, settings }: Definition): NamedIndex[] {
  const ofFields = allFields(fields).flatMap(({ field, path, inArray }): Index[] => {
    // A copy is found by its original's id whenever that changes.
    if (field.copy || field.item?.copy) return [{ keys: new Map([[`${path}._id`, 1]]) }];
    if (path === "_id" || !(field.unique || field.index)) return [];
    const isOptional =
      inArray ||
      field.item ||
      resolvePath(fields, path, "key").trail.some((one) => !one.required && !one.implied) ||
      !field.required;
    const partial = field.unique && isOptional && { partialFilterExpression: { [path]: presentIn(field) } };
    return [{ keys: new Map([[path, 1]]), ...(field.unique && { unique: true }), ...partial }];
  });
  const listed = settings.indexes.map(({ keys, partialFilterExpression: partial, ...options }) => ({
    keys: new Map([...keys].map(([path, kind]) => [resolvePath(fields, path).stored, kind])),
    ...options,
    ...(partial && { partialFilterExpression: castFilter(fields, partial) }),
  }));
  const named = [...ofFields, ...listed].map((index) => ({
    ...index,
    name: index.name ?? [...index.keys].flat().join("_"),
  }));
  return [...new Map(named.map((index) => [index.name, index])).values()];
}

/** A range, where `$type` would do: the planner sees that an equality lies in a range, and so can use the index. */
function presentIn(field: Field): Document {
  const least = LEAST[(field.item ?? field).kind];
  return least === undefined ? { $exists: true } : { $gte: least };
}

/** Whether an index that the server lists is the wanted one, whatever it is called. */
export function satisfies(listed: Document, wanted: Index): boolean {
  const { collation } = wanted;
  return (
    hasKeys(listed, wanted) &&
    COMPARED.every((option) => isSame(orNothing(listed[option]), orNothing(wanted[option]))) &&
    FILLED_IN.every((option) => wanted[option] === undefined || isPartOf(wanted[option], listed[option])) &&
    (collation === undefined || collation.locale === "simple" || isPartOf(collation, listed.collation))
  );
}

/** True where the server would refuse to have both. */
export function clashes(listed: Document, wanted: NamedIndex): boolean {
  const bothText = "_fts" in listed.key && [...wanted.keys.values()].includes("text");
  return listed.name === wanted.name || bothText || hasKeys(listed, wanted);
}

function hasKeys({ key, weights = {} }: Document, { keys, weights: wantedWeights }: Index): boolean {
  // A text index is listed with two keys of the server's own in place of its fields, which are in its weights.
  const plain = Object.entries(key).filter(([path]) => path !== "_fts" && path !== "_ftsx");
  const texts = [...keys].filter(([, kind]) => kind === "text").map(([path]) => path);
  const others = [...keys].filter(([, kind]) => kind !== "text");
  // JavaScript has moved a key such as "2024" to the front of the listed object, so the wanted ones get the same treatment.
  const wanted = Object.entries(Object.fromEntries(others));
  return (
    isSame(plain, wanted) &&
    isSame(Object.keys(weights).sort(), [...new Set([...texts, ...Object.keys(wantedWeights ?? {})])].sort())
  );
}

function orNothing(value: unknown): unknown {
  return value === false ? undefined : value;
}

function isPartOf(wanted: unknown, listed: unknown): boolean {
  if (typeof wanted !== "object" || wanted === null) return isSame(wanted, listed);
  return Object.entries(wanted).every(([key, value]) => isSame(value, (listed as Document | undefined)?.[key]));
}
