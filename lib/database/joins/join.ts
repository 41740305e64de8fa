// The link `join`, by a relation's name or by a key.

import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { joiningIn, joinStage, pathsOfWay, type Way } from "../../operation/joining";
import { coverage } from "../../query/projection";
import type { Query } from "../../query/query";
import { type Definition, definitionIn, type RelationWay } from "../../record/definition/definition";
import { DEFINITION, definitionOfClass } from "../../record/definition/targets";
import { joinBetween } from "../../record/related/join";
import { NAME } from "../../schema/descriptor";
import type { Field, FieldTable } from "../../schema/field";
import { hidingStages } from "../../schema/hidden";
import { canJoin } from "../../schema/keys";
import { type Resolved, resolvePath } from "../../schema/paths";
import type { Staged } from "../../schema/stages/links";
import { ANYTHING } from "../../schema/types/any";
import { arrayOf } from "../../schema/types/array";
import { rowField } from "../../schema/types/object";
import { unionOf } from "../../schema/variants";
import { describe } from "../../values/objects";
import { headOf, overlaps, withoutPositions } from "../../values/paths";
import { atMost } from "../callback";
import { type Chain, derived, QUERY, SOURCE } from "../chain";
import { andThen, requestFor, STAGED, type Staging, startOf, toRun } from "../pipeline/staging";
import { narrowedBy, waysOf } from "./ways";

const USAGE = `join(relation, narrow) or join(name, Model, "key", narrow)`;

/** The query and the stages of a pipeline after one more join. */
export function joined(pipeline: Staging, args: unknown[]): [Query, Staged] {
  const [name, second] = args;
  const isByKey = args[2] !== undefined || (typeof second === "function" && DEFINITION in second);
  const model = isByKey ? definitionOfClass(second) : undefined;
  if (isByKey && !model) throw new QueryError(`join takes a model second, but got ${describe(second)}: ${USAGE}.`);
  atMost(args, 4, USAGE);
  const ways = model ? [wayByKey(pipeline, name, model, args[2])] : waysOf(pipeline[SOURCE], name, "join");
  const paths = ways.flatMap(pathsOfWay);
  if (!model) for (const path of paths) refuseLostKey(pipeline, name as string, path);

  const parts = ways.map((way) => partOf(way, model ? args[3] : second));
  const isList = ways.some((way) => way.isList);
  const isOfAnyType = !!model && pipeline[STAGED].shape.typeOf(`$${args[2]}`).kind === "any";
  const gives = isOfAnyType ? "likeKey" : isList ? "rows" : "row";
  const stage = joinStage({ name: name as string, ways: parts.map(({ way }) => way), gives });
  const row = rowOf(parts.map(({ fields }) => fields));
  const shape = pipeline[STAGED].shape.forJoin.with([
    [name as string, isOfAnyType ? oneOrMany(row) : isList ? listOf(row) : row],
  ]);
  return [withKeys(pipeline, paths), andThen(pipeline, { stages: [stage], shape })];
}

/** The related rows come as a pipeline's do: plain, and under their declared names. */
function partOf(
  { scope, keyPath, typePath, markPath, isOfScope, joinsFor }: RelationWay,
  narrow: unknown,
): { way: Way; fields: FieldTable | undefined } {
  const chain = narrowedBy(narrow, derived(scope as Chain, { isJoined: true }), isOfScope, "a join");
  const { include, selected }: Query & { include?: readonly unknown[]; selected?: Record<string, readonly unknown[]> } =
    chain[QUERY];
  if (include?.length || selected?.include.length || selected?.virtuals.length)
    throw new QueryError(
      "The rows of a join are made by the server, so they have no includes or virtuals. Use join inside it.",
    );
  const [query, staged] = STAGED in chain ? toRun(chain as Staging) : startOf(chain);
  const { pipeline, renaming = [] } = requestFor({ [SOURCE]: chain[SOURCE], [QUERY]: query, [STAGED]: staged }, staged);
  // No projection reaches the hidden fields inside a Map's values.
  const inMaps = hidingStages((definitionIn(chain[SOURCE]) as Definition).rowFields, query).filter(({ $set }) => $set);
  const way = {
    joins: joinsFor(query),
    keyPath,
    typePath,
    markPath,
    renaming: [...inMaps, ...renaming],
    stages: pipeline,
  };
  return { way, fields: staged.shape.fields };
}

function listOf(row: Field): Field {
  return { ...ANYTHING, ...arrayOf(row) };
}

/** What a key of no known type joins: a row, or an array of rows where the key is an array. */
function oneOrMany(row: Field): Field {
  const list = listOf(row);
  const typeOf = (value: unknown): Field => (Array.isArray(value) ? list : row);
  return {
    ...row,
    kind: "any",
    load: (stored, loading) => typeOf(stored).load(stored, loading),
    operand: (given, path) => typeOf(given).operand(given, path),
  };
}

function rowOf(tables: readonly (FieldTable | undefined)[]): Field {
  if (!tables.every((table) => table !== undefined)) return ANYTHING;
  return rowField(tables.length === 1 ? tables[0] : unionOf(tables));
}

function wayByKey({ [STAGED]: { shape } }: Staging, name: unknown, model: Definition, key: unknown): RelationWay {
  if (typeof name !== "string" || !NAME.test(name) || name === "_id")
    throw new QueryError(
      `join takes a name for the related row first, with no dot or leading $, but got ${describe(name)}.`,
    );
  if (typeof model.form !== "object")
    throw new QueryError(`join takes a model second, but ${model.name} is a class given to persist.`);
  const keyPath = shape.comparedPath(key, "join");
  const unknown = { stored: keyPath, field: undefined, trail: [], spreads: false };
  const near: Resolved = shape.fields ? resolvePath(shape.fields, keyPath) : unknown;
  if (near.trail.some(({ item }) => item) && withoutPositions(keyPath) !== keyPath)
    throw new QueryError(
      `The key "${keyPath}" of join has a position in an array. Unwind the array, or compute the key first.`,
    );
  if (!canJoin(near.field ?? ANYTHING, model.idField))
    throw new QueryError(
      `"${keyPath}" can never hold the _id of a ${model.name}, so it would join no row. Name another path.`,
    );
  // A key of no known type is taken to have the type of the id.
  const isOfAnyType = !near.field || near.field.kind === "any";
  const typed = isOfAnyType ? { ...near, field: model.idField } : near;
  const isList = near.spreads || near.field?.kind === "array";
  return {
    scope: model.form.everythingIn(model),
    keyPath,
    isList,
    isOfScope: (query) => !!query.isJoined,
    joinsFor: (query) => [
      {
        ...joinBetween(typed, resolvePath(model.rowFields, "_id"), model.target, query),
        ...(isOfAnyType && { depth: keyPath.split(".").length }),
        takes: isList || isOfAnyType ? "inKeyOrder" : "first",
      },
    ],
  };
}

/** The stages that leave each row the model's own, with its fields as they were. */
const KEEPING = ["$match", "$sort", "$skip", "$limit", "$sample", "$geoNear", "$unwind"];

/** Whether the rows after a stage still have a path as the rows before it had. */
function keeps(stage: Document, path: string): boolean {
  const written = stage.$set ?? stage.$setWindowFields?.output;
  if (written) return !Object.keys(written).some((one) => overlaps(one, path));
  if (stage.$unset) return ![stage.$unset].flat().some((one) => overlaps(one, path));
  if (stage.$project) {
    const isInclusion = Object.values(stage.$project).includes(1);
    return (
      isInclusion ===
      Object.keys(stage.$project).some((one) => overlaps(one, path) && (!isInclusion || stage.$project[one] === 1))
    );
  }
  const other = joiningIn(stage);
  return other ? other.name !== headOf(path) : KEEPING.some((name) => name in stage);
}

/** A relation goes by the model's own key, which an earlier link may have replaced or left out. */
function refuseLostKey({ [STAGED]: { stages, shape } }: Staging, relation: string, path: string): void {
  if (stages.every((stage) => keeps(stage, path)) && shape.fields && resolvePath(shape.fields, path).field) return;
  throw new QueryError(
    `"${relation}" joins by "${path}", which these rows no longer have as it is stored. Join earlier, name the key in withFields, or write join(name, Model, "key").`,
  );
}

/** A join that comes straight after the scope loads its key whatever `fields` says, as an include does. */
function withKeys(
  { [SOURCE]: source, [QUERY]: query, [STAGED]: { stages } }: Staging,
  paths: readonly string[],
): Query {
  const table = definitionIn(source)?.rowFields;
  const stored = paths
    .filter((path) => stages.every((stage) => keeps(stage, path)) && (!table || resolvePath(table, path).field))
    .map((path) => (table ? resolvePath(table, path).stored : path));
  const loading = stages.every(joiningIn) && query.fields ? { ...query, fields: [...query.fields, ...stored] } : query;
  const lacking = stored.find((path) => coverage(loading, path) === "none");
  if (lacking === undefined) return loading;
  throw new QueryError(
    `join goes by "${lacking}", which the scope does not load. Load it, and omit it after the join.`,
  );
}
