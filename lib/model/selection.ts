// What `fields` loads for the names of fields, virtuals, relations and the fields of relations.

import type { Document } from "mongodb";
import { ownerOf } from "../behaviors/declarations";
import { hooks } from "../behaviors/hooks/list";
import type { Source } from "../operation/operation";
import { unknownName } from "../record/casting";
import { Definition, definitionIn } from "../record/definition/definition";
import { storedPaths } from "../schema/paths";
import { headOf, shortPath } from "../values/paths";
import { linkIn, type ModelChain, type ModelQuery } from "./query";
import { findRelation, membersOf } from "./relations/finding";
import { checkSelected, linksNamed, splitAtRelation, withIncludes } from "./relations/includes";

export function selection(source: Source, given: readonly string[]): Partial<ModelQuery> {
  const definition = definitionIn(source) as Definition;
  const found = { fields: new Set<string>(), relations: new Set<string>(), hooks: new Set<string>() };
  const seen = new Set<string>();

  const add = (name: string, neededBy?: string): void => {
    if (seen.has(name) || (name === "id" && !definition.fields.named(name))) return;
    seen.add(name);
    const stored = storedPaths(definition.rowFields, name);
    const virtual = definition.virtuals.get(name);
    if (virtual) for (const need of virtual.needs) add(need, name);
    else if (stored.length > 0) for (const path of stored) found.fields.add(path);
    else if (startsWithRelation(definition, name)) found.relations.add(name);
    else if (neededBy && hooks.of(ownerOf(source)).some((hook) => hook.name === name)) found.hooks.add(name);
    else throw unknownName(definition, name, neededBy);
  };
  for (const name of given) add(name);
  for (const path of found.relations) checkSelected(definition, path);

  const virtuals = given.filter((name) => definition.virtuals.has(name));
  return {
    fields: [...found.fields],
    selected: { virtuals, include: withIncludes(definition, [], [includesFor(definition, [...found.relations])]) },
    alsoHooks: [...found.hooks].map((name) => ({ name })),
  };
}

/** A relation is loaded whole, unless it is named only along with some of its own fields. */
function includesFor(definition: Definition, paths: readonly string[]): Document {
  const entries = [...new Set(paths.map((path) => splitAtRelation(definition, path)[0]))].map((name) => {
    const inner = paths.filter((path) => path.startsWith(`${name}.`)).map((path) => path.slice(name.length + 1));
    const refine = (scope: ModelChain): ModelChain => {
      const { target } = linkIn(scope);
      const targets = linksNamed(definition, name).map((link) => link.target);
      // Of several targets, each takes the names that it has. A name that no target has is refused.
      const ofTarget = inner.filter((path) => has(target, path) || !targets.some((one) => has(one, path)));
      const relations = ofTarget.filter((path) => startsWithRelation(target, path));
      const isWhole = paths.includes(name) || (ofTarget.length > 0 && relations.length === ofTarget.length);
      return isWhole ? scope.include(includesFor(target, relations)) : scope.fields(ofTarget);
    };
    return [name, inner.length === 0 || refine];
  });
  return Object.fromEntries(entries);
}

function startsWithRelation(definition: Definition, path: string): boolean {
  return findRelation(definition, shortPath(path).split(".")).length > 0;
}

function has(definition: Definition, path: string): boolean {
  const name = headOf(path);
  return !!definition.rowFields.named(name) || membersOf(definition).some(({ type }) => name in type.prototype);
}
