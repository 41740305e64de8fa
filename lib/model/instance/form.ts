import { narrowed } from "../../database/filtering";
import { perform } from "../../database/perform";
import { updateRequest } from "../../database/write-requests";
import { literal } from "../../query/selector";
import { storedObject } from "../../schema/types/object";
import { castOperand } from "../../schema/values";
import type { Findings } from "../../values/findings";
import { getOwn, isPlainObject } from "../../values/objects";
import type { Definition, Form } from "../definition";
import { assign } from "./accessors";
import { admitInstances, insertInstances, instanceFor } from "./creating";
import { inspectClass } from "./inspection";
import { loadInstances } from "./loading";
import { saveInstance } from "./saving";
import { hydrate, stateOf } from "./state";
import { checkFields } from "./validation";

export const MODEL_FORM: Form = {
  isModel: true,
  open: false,
  idOf: (_, instance) => stateOf(instance).read(stateOf(instance).definition.idField),
  admit: admitInstances,
  replacement,
  encode: (value) => value,
  insert: (_, operation, next) => insertInstances(operation, next),
  load: loadInstances,
  save(definition, source, query, item) {
    const id = isPlainObject(item) ? getOwn(item, definition.idField.name) : undefined;
    if (id === undefined || id === null) {
      const instance = instanceFor(definition, item);
      const saving = saveInstance(source, query, instance);
      if (instance !== item) Reflect.set(item as object, definition.idField.name, this.idOf(definition, instance));
      return saving;
    }
    // Plain values with an id replace that row, as they do on a collection.
    const filter = { _id: literal(castOperand(definition.idField, id, "_id")) };
    return perform(
      source,
      narrowed(query, filter),
      updateRequest(source.target, query, "replace", item, { upsert: true }),
    );
  },
};

/** Plain values go through the setters, but get no defaults: those are for rows that are new. */
function replacement(definition: Definition, given: object): ReturnType<Form["replacement"]> {
  inspectClass(definition);
  const instance = hydrate(definition, {}, undefined);
  const state = stateOf(instance);
  state.stored = undefined;
  assign(instance, given);
  const present = definition.fields.list.filter((field) => state.read(field) !== undefined);
  const checks = [(findings: Findings): void => checkFields(instance, present, findings, true)];
  return { document: storedObject(definition.fields, state.all()), instance, checks };
}
