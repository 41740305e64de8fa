// Writes a schema as JSON Schema, for OpenAPI documents and other languages.

import escapeRegExp from "lodash/escapeRegExp";
import type { Document } from "mongodb";
import { ConfigError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { type Field, isEmbedded } from "../../schema/field";
import { setOwn } from "../../values/objects";
import {
  type Form,
  formsOf,
  hasAccessor,
  isAlwaysSent,
  isFreeInJson,
  isSent,
  relationsOf,
  sentVirtuals,
  settersOf,
} from "./members";
import { isGenerated, type Offer } from "./offer";
import { bounds, scalarSchema } from "./scalars";

const DIALECTS = new Map([
  ["draft-2020-12", "https://json-schema.org/draft/2020-12/schema"],
  ["draft-07", "http://json-schema.org/draft-07/schema#"],
  ["openapi-3.0", undefined],
]);

const MAP_KEY = "^(?!\\$|_bsontype$)[^.\\u0000]*$";

/** What holds for a value because of where it is. */
interface Place {
  /** Whether an object there gets its defaults. */
  readonly fills: boolean;
  /** False under a setter, since the rules are about what that stores. */
  readonly hasRules: boolean;
}

export function jsonSchemaOf(offer: Offer, side: "input" | "output", target: string): Document {
  if (!DIALECTS.has(target))
    throw new ConfigError(`There is no JSON Schema for "${target}". Use one of: ${[...DIALECTS.keys()].join(", ")}.`);
  const dialect = DIALECTS.get(target);
  return { ...(dialect && { $schema: dialect }), ...new Writer(offer, side, target).root() };
}

class Writer {
  readonly #definitions: Document = {};
  readonly #names = new Map<object, Map<string, string>>();
  readonly #isJson: boolean;
  readonly #isInput: boolean;
  readonly #isOpenApi: boolean;
  readonly #home: string;

  constructor(
    private readonly offer: Offer,
    side: "input" | "output",
    private readonly target: string,
  ) {
    this.#isJson = offer.use === "json";
    this.#isInput = side === "input" && !this.#isJson;
    this.#isOpenApi = target === "openapi-3.0";
    this.#home = target === "draft-2020-12" ? "$defs" : "definitions";
  }

  root(): Document {
    const { definition, use, classes } = this.offer;
    const place = { fills: use === "create" || !!definition.settings.mongoose, hasRules: !this.#isJson };
    const forms = classes.map((member) => ({ member, fields: member.fields.list }));
    const schema = this.#either(forms, place, true);
    const hasDefinitions = Object.keys(this.#definitions).length > 0;
    return { type: "object", ...schema, ...(hasDefinitions && { [this.#home]: this.#definitions }) };
  }

  #either(forms: readonly Form[], place: Place, isRoot = false, isCopy = false): Document {
    const each = forms.map((form, index) => this.#object(form, place, { isRoot, isCopy, isVariant: index > 0 }));
    return each.length === 1 ? each[0] : { anyOf: each };
  }

  #object({ member, fields }: Form, place: Place, role: Record<"isRoot" | "isCopy" | "isVariant", boolean>): Document {
    const { offer } = this;
    const model = role.isRoot ? member : undefined;
    const drops = this.#isInput && !role.isCopy && offer.definition.settings.undeclared === "drop";
    const properties: Document = {};
    const required: string[] = [];
    const add = (name: string, schema: () => Document, isRequired = false): void => {
      const isOffered = !model || offer.refusalOf(model, name) === undefined;
      if (isOffered || drops) setOwn(properties, name, isOffered ? schema() : { not: {} });
      if (isOffered && isRequired) required.push(name);
    };
    for (const field of this.#isJson ? fields.filter(isSent) : fields) {
      const { name } = field;
      const inner = model && hasAccessor(model, "set", name) ? { ...place, hasRules: false } : place;
      if (this.#isJson && isFreeInJson(member, name)) add(name, () => ({}));
      else if (name === member?.variants?.field.name && (role.isVariant || !this.#isJson))
        add(name, () => this.#mark(member, field), role.isVariant);
      else {
        const own = model && field.key === "_id" && !isGenerated(field) ? { ...field, required: true } : field;
        const isNeeded = this.#isJson
          ? isAlwaysSent(field, member)
          : !(model && offer.use === "update") && needsValue(own, place.fills);
        add(name, () => this.#value(own, inner, this.#isJson ? isNeeded : needsValue(own, false)), isNeeded);
      }
    }
    for (const name of member ? this.#othersOf(member, !!model) : [])
      if (!Object.hasOwn(properties, name)) add(name, () => ({}));
    // An embedded object with no mark keeps a variant's field, for its check to refuse.
    const kept = member && !model && member.mark === undefined ? member.rowFields.list : fields;
    for (const { name } of drops ? kept : [])
      if (!Object.hasOwn(properties, name)) setOwn(properties, name, { not: {} });
    const refused = drops && !this.#isOpenApi ? neverDropped(kept, !!model) : [];
    return {
      type: "object",
      properties,
      ...(required.length > 0 && { required }),
      ...(!drops && { additionalProperties: false }),
      ...(refused.length > 0 && { propertyNames: { not: { type: "string", pattern: `^(?:${refused.join("|")})` } } }),
    };
  }

  /** The setters of an embedded class have run by the time of the output. */
  #othersOf(member: Definition, isModel: boolean): readonly string[] {
    if (this.#isJson) return [...sentVirtuals(member), ...relationsOf(member)];
    return isModel || this.#isInput ? settersOf(member) : [];
  }

  #mark({ mark, variants }: Definition, field: Field): Document {
    const own = mark ?? variants?.field.default;
    if (own === undefined) return field.required ? { not: {} } : this.#null();
    return { type: "string", enum: [own] };
  }

  #value(field: Field, place: Place, refusesNull = needsValue(field, false)): Document {
    const schema = this.#present(field, field.normalize ? { ...place, hasRules: false } : place);
    const described = field.desc === undefined ? {} : { description: field.desc };
    if (!refusesNull) return { ...this.#orNull(schema), ...described };
    const isOpen = !(schema.type ?? schema.anyOf ?? schema.allOf ?? schema.not);
    const refused = this.#isJson || field.custom ? [null] : [null, ""];
    return { ...schema, ...(isOpen && { not: { enum: refused } }), ...described };
  }

  #present(field: Field, place: Place): Document {
    const { item, entry, fields, recursion } = field;
    const limits = (least: string, most: string): Document => (place.hasRules ? bounds(least, most, field) : {});
    const inside = (each: Field, at: Place): Document =>
      this.#value(each, at, this.#isJson ? !!each.required : undefined);
    if (item)
      return { type: "array", items: inside(item, { ...place, fills: true }), ...limits("minItems", "maxItems") };
    if (entry) {
      const keys = !this.#isJson && !this.#isOpenApi && { propertyNames: { type: "string", pattern: MAP_KEY } };
      const values = inside(entry, place);
      return { type: "object", additionalProperties: values, ...keys, ...limits("minProperties", "maxProperties") };
    }
    if (!fields) return scalarSchema(field, { isInput: this.#isInput, hasRules: place.hasRules, target: this.target });
    const own = isEmbedded(field) ? { ...place, fills: true } : place;
    const write = (): Document => this.#either(formsOf(field), own, false, field.copy);
    // Under `mongoose: true` a class has an `_id` in an array, and none elsewhere.
    return recursion ? this.#reference(recursion.of, `${own.hasRules} ${fields.names}`, write) : write();
  }

  /** In `allOf`, since the older drafts ignore what stands beside a `$ref`. */
  #reference(type: { readonly name: string }, form: string, write: () => Document): Document {
    const names = this.#names.get(type) ?? new Map<string, string>();
    let name = names.get(form);
    if (name === undefined) {
      name = type.name.replace(/\W/g, "_");
      while (Object.hasOwn(this.#definitions, name)) name += "_";
      this.#names.set(type, names.set(form, name));
      setOwn(this.#definitions, name, {});
      setOwn(this.#definitions, name, write());
    }
    return { allOf: [{ $ref: `#/${this.#home}/${name}` }] };
  }

  #null(): Document {
    return this.#isOpenApi ? { type: "string", nullable: true, enum: [null] } : { type: "null" };
  }

  #orNull(schema: Document): Document {
    if (schema.not) return this.#null();
    if (schema.type && schema.anyOf) return { anyOf: [schema, this.#null()] };
    if (schema.anyOf ?? schema.allOf) return { anyOf: [...(schema.anyOf ?? schema.allOf), this.#null()] };
    const values = schema.enum && { enum: [...schema.enum, null] };
    if (!schema.type) return { ...schema, ...values };
    return { ...schema, ...(this.#isOpenApi ? { nullable: true } : { type: [schema.type, "null"] }), ...values };
  }
}

/** Patterns for the keys that `undeclared: "drop"` still refuses: paths, stored names, and a model's operators. */
function neverDropped(fields: readonly Field[], isModel: boolean): string[] {
  const names = fields.map(({ name }) => name);
  const storedNames = fields.map(({ key }) => key).filter((key) => !names.includes(key));
  return [
    ...(isModel ? ["\\$"] : []),
    ...names.map((name) => `${escapeRegExp(name)}\\.`),
    ...storedNames.map((key) => `${escapeRegExp(key)}(?:\\.|$)`),
  ];
}

/** The rules of the fields in a nested object hold even where it is absent. `null` never gets a default. */
function needsValue(field: Field, fills: boolean): boolean {
  if (fills && field.default !== undefined) return false;
  return !!field.required || (!!field.implied && !!field.fields?.list.some((inner) => needsValue(inner, fills)));
}
