import type { Document } from "mongodb";
import { ownerOf } from "../behaviors/declarations";
import { hooks } from "../behaviors/hook-list";
import { suggest } from "../config/nearest";
import { atMost } from "../database/callback";
import { derived, QUERY, SOURCE } from "../database/deriving";
import { Scope } from "../database/scope";
import { QueryError } from "../errors";
import { resolvePath } from "../schema/paths";
import { fieldPaths } from "../values/paths";
import { definitionIn, type Definition } from "./definition";
import { relationNames, withIncludes, type Include } from "./relations/includes";

/** What `fields` named beyond stored fields. */
interface Selected {
  readonly virtuals: readonly string[];
  readonly include: readonly Include[];
  readonly hooks: readonly string[];
}

declare module "../query/query" {
  interface Query {
    readonly lean?: boolean;
    readonly include?: readonly Include[];
    readonly selected?: Selected;
  }
}

/** A scope whose rows are a class's. Its paths are the declared ones. */
export class ClassScope extends Scope {
  override fields(...names: unknown[]): never {
    return derived(this, { fields: storedPaths(this, fieldPaths(names, "fields")) }) as never;
  }

  override omit(...names: unknown[]): never {
    return derived(this, { omit: [...this[QUERY].omit, ...storedPaths(this, fieldPaths(names, "omit"))] }) as never;
  }
}

export class ModelScope extends ClassScope {
  override fields(...names: unknown[]): never {
    const definition = definitionIn(this[SOURCE]) as Definition;
    const found = { fields: new Set<string>(), relations: new Set<string>(), hooks: new Set<string>() };
    const seen = new Set<string>();
    const add = (name: string, neededBy?: string): void => {
      if (seen.has(name) || (name === "id" && !definition.fields.named(name))) return;
      seen.add(name);
      const { stored, field } = resolvePath(definition.fields, name);
      const virtual = definition.virtuals.get(name);
      if (virtual) for (const need of virtual.needs) add(need, name);
      else if (field) found.fields.add(stored);
      else if (relationNames(definition).includes(name.split(".")[0])) found.relations.add(name);
      else if (neededBy && hooks.of(ownerOf(this[SOURCE])).some((hook) => hook.name === name)) found.hooks.add(name);
      else throw unknownName(definition, name, neededBy);
    };
    const given = fieldPaths(names, "fields");
    for (const name of given) add(name);
    const selected = {
      virtuals: given.filter((name) => definition.virtuals.has(name)),
      include: withIncludes(definition, [], [...found.relations]),
      hooks: [...found.hooks],
    };
    return derived(this, { fields: [...found.fields], selected }) as never;
  }

  include(...given: unknown[]): this {
    const definition = definitionIn(this[SOURCE]) as Definition;
    return derived(this, { include: withIncludes(definition, this[QUERY].include ?? [], given) });
  }

  lean(...args: unknown[]): this {
    atMost(args, 0, "lean()");
    return derived(this, { lean: true });
  }
}

function storedPaths(scope: Scope<Document>, paths: readonly string[]): string[] {
  const definition = definitionIn(scope[SOURCE]) as Definition;
  return paths.map((path) => {
    const { stored, field } = resolvePath(definition.fields, path);
    if (field === undefined && !definition.form.open) throw unknownName(definition, path);
    return stored;
  });
}

function unknownName(definition: Definition, name: string, neededBy?: string): QueryError {
  const known = [...definition.fields.names, ...definition.virtuals.keys()];
  const what = neededBy
    ? `field, relation or named hook "${name}", which the virtual "${neededBy}" needs`
    : `field "${name.slice(0, 80)}"`;
  return new QueryError(
    `${definition.name} has no ${what}.${suggest(name, known) || ` Its fields are: ${known.join(", ")}.`}`,
  );
}
