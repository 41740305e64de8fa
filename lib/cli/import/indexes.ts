// The indexes that Mongoose would build for a model and its discriminators.

import { isDeepStrictEqual } from "node:util";
import { type ModelClass, trailOf } from "../generate/description";
import { type Index, nameOfIndex } from "../generate/indexes";
import { quoted } from "../generate/literals";
import type { Schema } from "./mongoose";

/** A variant's indexes are listed on its base, where they keep Mongoose's own names and filters. */
export function indexesOf(base: Schema, variants: readonly Schema[], notes: string[]): Index[] {
  const kept: Index[] = [];
  const add = (index: Index, isInherited: boolean): void => {
    const rival = kept.find((other) => clashes(index, other));
    if (!rival) kept.push(index);
    else if (!isInherited && !isDeepStrictEqual(index, rival))
      notes.push(`A second index like ${quoted(nameOfIndex(rival))} was left out. MongoDB builds only the first.`);
  };
  const ofBase = listedIn(base);
  for (const index of ofBase) add(index, false);
  for (const schema of variants)
    for (const index of listedIn(schema))
      add(
        forVariant(index, schema),
        ofBase.some(({ keys }) => isDeepStrictEqual(keys, index.keys)),
      );
  return kept;
}

function listedIn(schema: Schema): Index[] {
  return schema
    .indexes()
    .map(([keys, { background: _, ...options }]) => ({ keys: Object.entries(keys), options }))
    .filter(({ keys }) => keys.flat().join() !== "_id,1");
}

function forVariant({ keys, options }: Index, { discriminatorMapping: mapping }: Schema): Index {
  if (!mapping || "sparse" in options) return { keys, options };
  const partialFilterExpression = { ...Object(options.partialFilterExpression), [mapping.key]: mapping.value };
  return { keys, options: { ...options, partialFilterExpression } };
}

function clashes(one: Index, other: Index): boolean {
  const isText = ({ keys }: Index): boolean => keys.some(([, kind]) => kind === "text");
  const identity = ({ keys, options }: Index): unknown => [
    keys,
    options.collation,
    options.partialFilterExpression,
    !options.unique,
    !options.sparse,
  ];
  return (
    nameOfIndex(one) === nameOfIndex(other) ||
    (isText(one) && isText(other)) ||
    isDeepStrictEqual(identity(one), identity(other))
  );
}

/** Mongoose stores no empty array under a 2dsphere index, which would refuse the row. */
export function spareGeoArrays(model: ModelClass, indexes: readonly Index[]): void {
  const paths = indexes.flatMap(({ keys }) => keys.filter(([, kind]) => kind === "2dsphere").map(([path]) => path));
  for (const { fields } of [model, ...model.variants])
    for (const path of paths.flatMap((one) => [one, `${one}.coordinates`])) {
      const field = trailOf(fields, path)?.at(-1);
      if (field?.type.kind === "array") field.options.default ??= undefined;
    }
}
