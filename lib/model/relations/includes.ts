import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { QUERY } from "../../database/chain";
import { QueryError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { recordOf } from "../../record/tracking/instance";
import { describe, isPlainObject } from "../../values/objects";
import { blankInstance, inspectClass } from "../inspection";
import { type Include, type Link, linkIn, type ModelChain } from "../query";
import { checkPath } from "./cycles";
import { farEnd } from "./keys";
import { gettersOf, hasGetter, linkOf, probes } from "./naming";
import { checkLink, refusePosition } from "./pairs";

/** What a getter does on an instance of no row. */
interface Probe {
  /** Missing where the getter is not a relation. */
  scope?: ModelChain;
  /** The first field of the row that the getter read. */
  read?: string;
  error?: unknown;
}

function probe(definition: Definition, name: string, chosen?: string): Probe {
  const found: Probe = {};
  const blank = blankInstance(definition);
  if (blank === undefined) return found;
  probes.set(blank, chosen);
  recordOf(blank).snapshot = new Proxy({}, { getOwnPropertyDescriptor: (_, key) => void (found.read ??= String(key)) });
  try {
    const scope: unknown = (blank as Document)[name];
    if (linkOf(scope)?.owner === blank) found.scope = scope as ModelChain;
  } catch (error) {
    found.error = error;
  }
  return found;
}

export function relationNames(definition: Definition): string[] {
  return [...new Set(gettersOf(definition).map(([, name]) => name))].filter((name) => probe(definition, name).scope);
}

export function linksOf(definition: Definition): Link[] {
  return relationNames(definition).map((name) => linkIn(probe(definition, name).scope as ModelChain));
}

/** Adds what `include` was given to what a query includes already. A name that comes again is narrowed further. */
export function withIncludes(
  definition: Definition,
  earlier: readonly Include[],
  given: readonly unknown[],
): Include[] {
  inspectClass(definition);
  const scopes = new Map(earlier.map(({ name, scopes }) => [name, scopes]));
  for (const [path, refine] of given.flat().flatMap(entriesOf)) {
    checkPath(definition, path, linksNamed, true);
    const [name, ...rest] = path.split(".");
    const known = scopes.get(name) ?? relationScopes(definition, name);
    const inner = (scope: ModelChain): ModelChain =>
      rest.length > 0 ? scope.include({ [rest.join(".")]: refine }) : refined(scope, name, refine);
    const fitting = rest.length > 0 ? leadingTo(known, rest[0]) : known;
    scopes.set(
      name,
      known.map((scope) => (fitting.includes(scope) ? inner(scope) : scope)),
    );
  }
  return [...scopes].map(([name, ofName]) => ({ name, scopes: ofName }));
}

/** The links of a model's relation, or none if it has no relation of that name. */
export function linksNamed(definition: Definition, name: string): Link[] {
  inspectClass(definition);
  const isRelation = hasGetter(definition, name) && probe(definition, name).scope;
  return isRelation ? relationScopes(definition, name).map(linkIn) : [];
}

/** For a name in `fields` that starts with a relation. */
export function checkSelected(definition: Definition, path: string): void {
  checkPath(definition, path, linksNamed, true);
}

/**
 * The targets that have a relation of this name. If none has, returns them all, so that the first target reports the
 * error.
 */
export function leadingTo(scopes: readonly ModelChain[], name: string): readonly ModelChain[] {
  const having = scopes.length > 1 ? scopes.filter((scope) => relationNames(linkIn(scope).target).includes(name)) : [];
  return having.length > 0 ? having : scopes;
}

function entriesOf(given: unknown): [path: string, refine: unknown][] {
  if (typeof given === "string") return [[given, true]];
  if (isPlainObject(given)) return Object.entries(given);
  throw new QueryError(`include takes names of relations, or { name: scope => … }, but got ${describe(given)}.`);
}

function refined(scope: ModelChain, name: string, refine: unknown): ModelChain {
  const result: unknown = refine === true ? scope : typeof refine === "function" ? refine(scope) : undefined;
  if (linkOf(result) === scope[QUERY].link) return result as ModelChain;
  throw new QueryError(
    `To narrow the included "${name}", give a function that returns its scope: { ${name}: rows => rows.limit(3) }.`,
  );
}

/** A relation as it is for every row: a scope for each model that it may lead to. */
export function relationScopes(definition: Definition, name: string): ModelChain[] {
  const scope = relationScope(definition, name);
  checkLink(linkIn(scope));
  const { choice, through } = linkIn(scope);
  refusePosition(through ? [through.model, through.from] : farEnd(linkIn(scope)));
  return choice ? [...choice.targets.keys()].map((one) => probe(definition, name, one).scope as ModelChain) : [scope];
}

function relationScope(definition: Definition, name: string): ModelChain {
  const { scope, read, error } = hasGetter(definition, name) ? probe(definition, name) : ({} as Probe);
  if (read === undefined && scope) return scope;
  if (read === undefined && error) throw error;
  const known = relationNames(definition).filter((other) => other !== name);
  const problem =
    scope || error
      ? `The getter "${name}" of ${definition.name} reads its own row's "${read}", so one query cannot load it for many rows.`
      : `${definition.name} has no relation "${name.slice(0, 80)}".${suggest(name, known)}`;
  throw new QueryError(
    `${problem} ${known.length > 0 ? `Its relations are: ${known.join(", ")}.` : `It has no relation to include. One is a getter: get posts() { return hasMany(this, Post, "author_id"); }`}`,
  );
}
