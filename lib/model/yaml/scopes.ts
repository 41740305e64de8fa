import escapeRegExp from "lodash/escapeRegExp";
import type { Document } from "mongodb";
import type { Scope } from "../../database/scope";
import { QueryError } from "../../errors";
import { uses } from "../../query/filters";
import { isInstance, recordOf } from "../../record/tracking/instance";
import { describe, isObjectId, isOperators, isPattern, isPlainObject, mapValues } from "../../values/objects";
import type { ModelFile } from "./file";

/** These operators take a value, and never read it as a condition. */
const COMPARING = ["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$geometry"];
const LISTING = ["$in", "$nin", "$all"];
const SIMPLE = ["$exists", "$size", "$type", "$mod", "$search"];
const CODE = ["$where", "$function", "$accumulator"];

/** Where in a filter a parameter stands, which decides how it is kept from being read as anything but a value. */
type Position = "condition" | "element" | "value" | "list" | "item" | "expression" | "simple" | "pattern" | "filter";

export interface YamlScope {
  readonly params: readonly string[];
  readonly narrow: (scope: Scope, ...args: unknown[]) => Scope;
}

export function scopeOf(file: ModelFile, name: string, given: unknown): YamlScope {
  const place = ["scopes", name];
  const { params: declared, ...filter } = file.mapping(given, place);
  const params = file.names(declared, [...place, "params"]);
  if (uses(filter, CODE))
    throw file.error(place, `The scope "${name}" has code for the server. A model file holds data only.`);
  const filled = (fill: (reference: string, position: Position) => unknown): Document => {
    const walk = (value: unknown, position: Position): unknown => {
      if (typeof value === "string" && params.includes(value.split(".")[0])) return fill(value, position);
      if (Array.isArray(value))
        return value.map((item) =>
          walk(item, position === "list" ? "item" : position === "condition" ? "value" : position),
        );
      if (!isPlainObject(value)) return value;
      if (position === "expression")
        return mapValues(value, (item, key) => walk(item, key === "$literal" ? "value" : position));
      const isData = position === "value" || ((position === "condition" || position === "item") && !isOperators(value));
      return mapValues(value, (item, key) => walk(item, isData ? "value" : positionOf(key)));
    };
    return walk(filter, "filter") as Document;
  };
  const used = new Set<string>();
  filled((reference) => used.add(reference.split(".")[0]));
  // A misspelt parameter would be taken for text, and match nothing.
  const idle = params.find((param, at) => !used.has(param) || params.indexOf(param) !== at);
  if (idle !== undefined)
    throw file.error(
      [...place, "params"],
      `The parameter "${idle}" is listed twice, or is never used. Check its spelling.`,
    );
  const narrow = (scope: Scope, ...args: unknown[]): Scope => {
    if (args.length !== params.length)
      throw new QueryError(
        `The scope ${name}(${params.join(", ")}) takes ${params.length} arguments, but got ${args.length}.`,
      );
    const valueOf = (reference: string): unknown =>
      argumentAt(reference, args[params.indexOf(reference.split(".")[0])], name);
    return scope.where(filled((reference, position) => asLiteral(valueOf(reference), position, reference)));
  };
  return { params, narrow };
}

function positionOf(key: string): Position {
  if (!key.startsWith("$")) return "condition";
  if (COMPARING.includes(key)) return "value";
  if (LISTING.includes(key)) return "list";
  if (SIMPLE.includes(key)) return "simple";
  if (key === "$regex") return "pattern";
  if (key === "$elemMatch") return "element";
  return key === "$expr" ? "expression" : key === "$not" ? "condition" : "filter";
}

function asLiteral(value: unknown, position: Position, reference: string): unknown {
  const refuse = (expected: string): never => {
    throw new QueryError(`The scope's argument "${reference}" must be ${expected}, but is ${describe(value)}.`);
  };
  switch (position) {
    case "condition":
    case "element":
      return { $eq: value };
    case "value":
      return value;
    case "expression":
      return { $literal: value };
    case "item":
      return isInert(value) ? value : refuse("a value");
    case "list":
      return Array.isArray(value) && value.every(isInert) ? value : refuse("an array of values");
    case "pattern":
      return typeof value === "string" ? escapeRegExp(value) : refuse("a string");
    default:
      return typeof value === "object" ? refuse("a number, a string or a boolean") : value;
  }
}

/** In a list the server takes `$ref` for an operator too, unless it has its `$id`. */
function isInert(value: unknown): boolean {
  const isHalfReference = isPlainObject(value) && "$ref" in value && !("$id" in value);
  return !isPattern(value) && !isOperators(value) && !isHalfReference;
}

/** Reads a model's accessors, but nothing that every object inherits. */
function argumentAt(reference: string, argument: unknown, scope: string): unknown {
  let value = argument;
  for (const key of reference.split(".").slice(1)) {
    // An ObjectId's own `id` is its bytes.
    if (key === "id" && isObjectId(value)) continue;
    const holder = value as Document;
    const readable =
      typeof value === "object" && value !== null && (Object.hasOwn(value, key) || !(key in Object.prototype));
    // A row's id is its `_id`, which a plain row has no other name for, and a model's `id` would turn into text.
    const isRowId =
      readable &&
      key === "id" &&
      (isInstance(value) ? !recordOf(value).definition.fields.named(key) : !(key in holder));
    value = readable ? holder[isRowId ? "_id" : key] : undefined;
  }
  if (value !== undefined && typeof value !== "function") return value;
  throw new QueryError(`The scope "${scope}" needs "${reference}", which its argument does not have.`);
}
