import { chainClasses, chainClassesOf, everythingIn } from "../database/collection";
import { WIRING } from "../database/database";
import { Definition, type Constructor, type ModelLayer } from "../record/definition/definition";
import { claim, knownDefinition, register } from "../record/definition/registry";
import { hydrate, recordOf, TrackedObject } from "../record/tracking/instance";
import { FieldTable, type Field } from "../schema/field";
import { OBJECT_ID } from "../schema/types/object-id";
import { assign } from "./accessors";
import { inspectClass } from "./inspection";
import { hasRelation, waysOf } from "./joins/ways";
import { loadInstances } from "./loading";
import { ModelCollection, ModelScope } from "./scope";

export const DEFAULT_ID: Field = { ...OBJECT_ID, name: "_id", key: "_id", automatic: true };

const MODEL_LAYER: ModelLayer = {
  sourceAtHome: WIRING.sourceAtHome,
  load: loadInstances,
  everythingIn: ({ source }) => everythingIn(source),
  hasRelation,
  waysOf,
  withValues(definition, values) {
    inspectClass(definition);
    const instance = hydrate(definition, {}, undefined);
    recordOf(instance).snapshot = undefined;
    assign(instance, values);
    return instance;
  },
};

/** A subclass gets its definition when it is first used or first declares something. */
export function definitionOf(type: object): Definition {
  const known = knownDefinition(type);
  if (known) return known;
  const above = Object.getPrototypeOf(type) as object;
  const parent = above === TrackedObject ? undefined : definitionOf(above);
  const definition = new Definition(
    type as Constructor,
    MODEL_LAYER,
    parent?.fields ?? new FieldTable([DEFAULT_ID]),
    parent,
  );
  const inherited = parent ? chainClassesOf(parent) : { Scope: ModelScope, Collection: ModelCollection };
  chainClasses.set(definition, {
    Scope: class extends inherited.Scope {},
    Collection: class extends inherited.Collection {},
  });
  return register(definition);
}

/** For a query. Using a class makes its name stand for that class. */
export function definitionInUse(type: object): Definition {
  const definition = definitionOf(type);
  claim(definition);
  return definition;
}
