import { suggest } from "../../config/nearest";
import { derived, QUERY } from "../../database/chain";
import { QueryError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { describe, isPlainObject } from "../../values/objects";
import { inspectClass } from "../inspection";
import { type Include, type Link, linkIn, type ModelChain, type ModelQuery } from "../query";
import { checkPath } from "./cycles";
import { type DeadEnd, findRelation, type Found, lengthOf, namesThrough } from "./finding";
import { farEnd } from "./keys";
import { linkOf } from "./naming";
import { checkLink, refusePosition } from "./pairs";
import { type Probe, probe, relationNames } from "./probing";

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
    const [name, ...rest] = splitAtRelation(definition, path);
    const known = scopes.get(name) ?? relationScopes(definition, name);
    const inner = (scope: ModelChain): ModelChain =>
      rest.length > 0 ? scope.include({ [rest.join(".")]: refine }) : refined(scope, name, refine);
    const fitting = rest.length > 0 ? leadingTo(known, rest) : known;
    scopes.set(
      name,
      known.map((scope) => (fitting.includes(scope) ? inner(scope) : scope)),
    );
  }
  return [...scopes].map(([name, ofName]) => ({ name, scopes: ofName }));
}

/** The links of the relation that a path starts with, or none if it starts with no relation. */
export function linksNamed(definition: Definition, path: string): Link[] {
  const names = path.split(".");
  return findRelation(definition, names).flatMap((found) => scopesOf(found, names).map(linkIn));
}

/** The name of a path's first relation, and the names after it. That of an embedded object has dots itself. */
export function splitAtRelation(definition: Definition, path: string): string[] {
  const names = path.split(".");
  const [found] = names.length > 1 ? findRelation(definition, names) : [];
  const length = found ? lengthOf(found) : names.length;
  return [names.slice(0, length).join("."), ...names.slice(length)];
}

/** For a name in `fields` that starts with a relation. */
export function checkSelected(definition: Definition, path: string): void {
  checkPath(definition, path, linksNamed, true);
}

/**
 * The targets in which these names start with a relation. If none has, returns them all, so that the first target reports the
 * error.
 */
export function leadingTo(scopes: readonly ModelChain[], names: readonly string[]): readonly ModelChain[] {
  const having = scopes.length > 1 ? scopes.filter((scope) => findRelation(linkIn(scope).target, names).length) : [];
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

/** A relation as it is for every row: a scope for each variant that declares it, and each model that it may lead to. */
export function relationScopes(definition: Definition, name: string): ModelChain[] {
  const names = name.split(".");
  // The usual relation needs no search, which would run its getter once more.
  if (names.length === 1 && definition.variants === undefined) return scopesOf({ definition, place: undefined }, names);
  let end: DeadEnd = { definition, name };
  const found = findRelation(definition, names, (one) => (end = one));
  if (found.length === 0) throw noRelation(end.definition, end.name, probe(end.definition, end.name));
  if (lengthOf(found[0]) < names.length) throw noRelation(definition, name, {});
  return found.flatMap((one) => scopesOf(one, names));
}

function scopesOf(found: Found, names: readonly string[]): ModelChain[] {
  const { definition, place } = found;
  const name = names[lengthOf(found) - 1];
  const probed = probe(definition, name);
  const { scope } = probed;
  if (probed.read !== undefined || !scope) throw noRelation(definition, name, probed);
  checkLink(linkIn(scope));
  const { choice, through } = linkIn(scope);
  refusePosition(through ? [through.model, through.from] : farEnd(linkIn(scope)));
  const scopes = choice
    ? [...choice.targets.keys()].map((one) => probe(definition, name, one).scope as ModelChain)
    : [scope];
  return place
    ? scopes.map((one) => derived<ModelChain, ModelQuery>(one, { link: { ...linkIn(one), place } }))
    : scopes;
}

function noRelation(definition: Definition, name: string, { scope, read, error }: Probe): unknown {
  if (read === undefined && error) return error;
  const known = namesThrough(definition).filter((other) => other !== name);
  const problem =
    scope || error
      ? `The getter "${name}" of ${definition.name} reads its own row's "${read}", so one query cannot load it for many rows.`
      : `${definition.name} has no relation "${name.slice(0, 80)}".${suggest(name, known)}`;
  const example = definition.isModel
    ? `get posts() { return hasMany(this, Post, "author_id"); }`
    : `get product() { return belongsTo(this, Product, "product_id"); }`;
  return new QueryError(
    `${problem} ${known.length > 0 ? `Its relations are: ${known.join(", ")}.` : `It has no relation to include. One is a getter: ${example}`}`,
  );
}
