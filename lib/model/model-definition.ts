import { answer, atMost } from "../database/callback";
import { ALL_ROWS, Collection } from "../database/collection";
import { addCalls, passOn } from "../database/collection-calls";
import { SOURCE } from "../database/deriving";
import type { Scope } from "../database/scope";
import type { Mapper } from "../database/target";
import { FieldTable, type Field } from "../schema/field";
import { OBJECT_ID } from "../schema/types/object-id";
import { Definition, definitionIn, type Constructor } from "./definition";
import { instanceFor } from "./instance/creating";
import { MODEL_FORM } from "./instance/form";
import { Stateful } from "./instance/state";
import { DefinedMapper } from "./mapper";
import { claim, knownDefinition, register } from "./registry";
import { ModelScope } from "./scope";

export const DEFAULT_ID: Field = { ...OBJECT_ID, name: "_id", key: "_id", automatic: true };

/** What a model's class and its collection have beyond a plain collection. */
export const MODEL_CALLS = { include: passOn("include"), lean: passOn("lean"), create };

class ModelCollection extends Collection {}
addCalls(ModelCollection.prototype, MODEL_CALLS, (collection: Collection) => collection[ALL_ROWS]);

/** A subclass gets its definition when it is first used or first declares something. */
export function definitionOf(type: object): Definition {
  const known = knownDefinition(type);
  if (known) return known;
  const above = Object.getPrototypeOf(type) as object;
  const parent = above === Stateful ? undefined : definitionOf(above);
  const definition = new Definition(
    type as Constructor,
    MODEL_FORM,
    parent?.fields ?? new FieldTable([DEFAULT_ID]),
    parent,
  );
  const BaseScope = (parent?.mapper?.Scope ?? ModelScope) as typeof ModelScope;
  const BaseCollection = (parent?.mapper?.Collection ?? ModelCollection) as typeof ModelCollection;
  definition.mapper = new DefinedMapper(
    definition,
    class extends BaseScope {} as Mapper["Scope"],
    class extends BaseCollection {},
  );
  return register(definition);
}

/** For a query, which makes a class the one that its name stands for. */
export function definitionInUse(type: object): Definition {
  const definition = definitionOf(type);
  claim(definition);
  return definition;
}

function create(everything: Scope, args: unknown[]): unknown {
  const source = everything[SOURCE];
  return answer(source.db, args, () => {
    atMost(args, 2, "create(values, options)");
    const [values = {}, options] = args;
    const make = (one: unknown): object => instanceFor(definitionIn(source) as Definition, one);
    return everything.insert((Array.isArray(values) ? values.map(make) : make(values)) as object, options as undefined);
  });
}
