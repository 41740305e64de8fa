import memoize from "lodash/memoize";
import type { Document } from "mongodb";
import { Definition } from "../../record/definition/definition";
import { ValueCheck } from "../../record/saving/value-check";
import { consulted } from "../../schema/check";
import { MARK } from "../../schema/check-edit";
import type { Checking, Field, FieldTable, FieldType, Child } from "../../schema/field";
import { lazyTable, recursive } from "../../schema/recursion";
import { liveObject, OBJECT, objectOf } from "../../schema/types/object";
import { castValue, presented } from "../../schema/values";
import { variantsSchema } from "../../schema/variants";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { isPlainObject, isThenable, childOf } from "../../values/objects";
import { joined } from "../../values/paths";
import { blank, EmbeddedObject, instanceFor } from "./instance";
import { isWaiting } from "./waiting";

/** The field type that an embedded class stands for. With variants, each value has the fields of its own class. */
export function embeddedType(
  definition: Definition,
  adapt: (fields: FieldTable) => FieldTable = (fields) => fields,
  isRecursive = false,
): FieldType {
  const { variants } = definition;
  const typeOf = memoize((one: Definition): Field => ({ ...objectOf(adapt(one.fields)), name: "", key: "" }));
  const fieldsOf = (one: Definition): FieldTable => typeOf(one).fields as FieldTable;
  const classOfLive = (live: unknown): Definition =>
    isPlainObject(live) ? definition.classOfValues(live) : definition;
  const classOfStored = (row: unknown): Definition => (isPlainObject(row) ? definition.classOfRow(row) : definition);
  /** The previous value is of no use to a value of another variant. */
  const ifAlike = (before: unknown, isAlike: boolean): unknown => (isAlike ? before : undefined);

  const table = (): FieldTable => (variants ? adapt(withFixedMark(definition)) : fieldsOf(definition));

  const type: FieldType = {
    ...objectOf(isRecursive ? lazyTable(table) : table()),
    embedded: definition,
    isIdless: definition.settings.isIdless,
    withFields: (change) => embeddedType(definition, (fields) => change(adapt(fields)), isRecursive),
    markKey: variants?.field.key,

    present: (live, holder) => (isPlainObject(live) ? instanceFor(classOfLive(live), live, holder) : live),

    // The class's setters and properties have no place in the data.
    cast(given) {
      if (!isPlainObject(given) || given instanceof EmbeddedObject) return OBJECT.cast(given);
      const variant = classOfLive(given);
      const isData = Object.keys(given).every((name) => fieldsOf(variant).named(name));
      return isData ? given : castValue(typeOf(variant), { ...instanceFor(variant, given, undefined) });
    },

    check(live, path, checking) {
      const variant = classOfLive(live);
      const { typesOnly, computing, unloaded, self } = checking;
      const rules = typesOnly || (computing && unloaded?.(path)) ? [] : variant.inherited("rules");
      const instance = live instanceof EmbeddedObject ? live : (presented(this, copyValue(live), self) as object);
      typeOf(variant).check(live, path, { ...checking, self: instance });
      if (rules.length > 0) runRules(variant, instance, path, checking);
    },

    load(stored, loading) {
      if (!isPlainObject(stored)) return copyValue(stored);
      const variant = definition.classOfRow(stored);
      const instance = loading.holder && blank(variant);
      const live = liveObject(
        fieldsOf(variant),
        stored,
        instance ? { ...loading, holder: instance } : loading,
        instance,
      );
      return loading.identities?.link(live, stored) ?? live;
    },

    store(live, before, storing) {
      const variant = classOfLive(live);
      const stored = typeOf(variant).store(
        live,
        ifAlike(before, isSameVariant(definition, live, before, "key")),
        storing,
      );
      return storing.identities?.link(stored, live) ?? stored;
    },

    diff(differ, path, before, after) {
      const key = variants?.field.key;
      // A value of another variant is written whole. Path by path, it could mix with a rival save's change of variant.
      const isAnother = key !== undefined && !isSame(childOf(before, key), childOf(after, key));
      if (isAnother) differ.whole(path, after, before);
      else typeOf(classOfStored(after)).diff(differ, path, before, after);
    },

    children(live, before) {
      if (!isPlainObject(live)) return typeOf(classOfLive(before)).children(live, before);
      const variant = classOfLive(live);
      if (!isPlainObject(before) || isSameVariant(definition, live, before, "name"))
        return typeOf(variant).children(live, before);
      // Only the fields that both variants inherit carry over. The old variant's other fields are taken away.
      const old = classOfLive(before);
      const isShared = ({ field }: Child): boolean => variant.fields.named(field.name) === old.fields.named(field.name);
      const now = typeOf(variant).children(live, before);
      const gone = typeOf(old).children(undefined, before);
      return [
        ...now.map((child) => (isShared(child) ? child : { ...child, before: undefined })),
        ...gone.filter((child) => !isShared(child)),
      ];
    },

    json(live, tag, inner) {
      const variant = classOfLive(live);
      if (!(live instanceof EmbeddedObject)) return typeOf(variant).json(live, tag, inner);
      const instance: Document = live;
      // The class does not know of an `_id` that its model has added.
      const hasAddedId = fieldsOf(variant).named("_id") && !variant.fields.named("_id") && tag === undefined;
      const json: unknown = instance.toJSON({ tag });
      return hasAddedId && instance._id && isPlainObject(json) ? { ...json, _id: instance._id } : json;
    },

    jsonSchema() {
      if (variants === undefined) return typeOf(definition).jsonSchema();
      const marked = variants.below(definition).map(({ mark = "", fields }) => ({ mark, fields }));
      return { ...variantsSchema(definition.fields, variants.field.key, marked), bsonType: ["object"] };
    },
  };
  if (!isRecursive) return type;
  // A class that is still being parsed has fields to come, so its table must not be kept.
  const tables = (): FieldTable[] =>
    [definition, ...(variants?.below(definition) ?? [])].map((one) => (isWaiting(one) ? one.fields : fieldsOf(one)));
  return recursive(type, { of: definition, tables });
}

/** `before` is stored, or live. A value with no discriminator yet counts as its class's variant. */
function isSameVariant({ variants, mark }: Definition, live: unknown, before: unknown, by: "name" | "key"): boolean {
  if (variants === undefined) return true;
  return isSame(childOf(live, variants.field.name) ?? mark, childOf(before, variants.field[by]) ?? mark);
}

/**
 * The fields that a path may name. An operator on the discriminator alone would leave the old variant's fields behind.
 */
function withFixedMark({ rowFields, variants }: Definition): FieldTable {
  const checkEdit: Field["checkEdit"] = (_given, _before, path, { errors }) => errors.add(path, MARK);
  return rowFields.with({ ...(variants?.field as Field), default: undefined, required: true, checkEdit });
}

function runRules(definition: Definition, instance: Document, prefix: string, checking: Checking): void {
  const { errors } = checking;
  const { helpers } = new ValueCheck({
    definition,
    instance,
    errors,
    prefix,
    valueOf: (name) => instance[name],
    unloaded: (path) => !!checking.unloaded?.(joined(prefix, path)),
  });
  for (const rule of definition.inherited("rules")) {
    const answer = consulted(checking, rule, () => rule(instance as never, helpers as never));
    if (isThenable(answer)) errors.later(answer);
  }
}
