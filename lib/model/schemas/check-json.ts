// Checks that a value is what an instance sends. A stored row may break the rules of today, so only types count.

import type { Document } from "mongodb";
import type { Definition } from "../../record/definition/definition";
import { isInstance } from "../../record/tracking/instance";
import type { Field } from "../../schema/field";
import { isSame } from "../../values/equality";
import { childOf, getOwn, isPlainObject, pickKeys } from "../../values/objects";
import { joined } from "../../values/paths";
import { ValidationErrors } from "../../values/validation-errors";
import { isTooDeep } from "./cast-body";
import { type Outcome, outcomeOf } from "./issues";
import { type Form, formsOf, isAlwaysSent, isFreeInJson, isSent, relationsOf, sentVirtuals } from "./members";
import type { Offer } from "./offer";
import { sentForm } from "./scalars";
import { toJson } from "./to-json";

export function checkJson(offer: Offer, given: unknown): Outcome {
  const { definition } = offer;
  const isOwn = isInstance(given) && given instanceof definition.type;
  if (!isOwn && (!isPlainObject(given) || isTooDeep(given, 0)))
    return { issues: [{ message: `must be a ${definition.name}, or its JSON`, path: [] }] };
  const json = toJson(given as Document);
  const mark = definition.variants?.field;
  // An instance knows its variant even where JSON hides the discriminator.
  const member = definition.classOfValues(mark ? { [mark.name]: (given as Document)[mark.name] } : {});
  const known = offer.namesIn(member);
  // An instance also sends what its query worked out, such as a count, which the model cannot describe.
  const names = Object.keys(json).filter((name) => (known.includes(name) ? offer.isChosen(name) : !isOwn));
  const [value, errors] = [pickKeys(json, names), new ValidationErrors()];
  checkForm({ member, fields: member.fields.list.filter(({ name }) => offer.isChosen(name)) }, value, "", errors);
  return outcomeOf(errors, value, value);
}

function checkForm({ member, fields }: Form, json: Document, path: string, errors: ValidationErrors): void {
  const sent = fields.filter(isSent);
  for (const field of sent.filter(({ name }) => !isFreeInJson(member, name))) {
    const value = getOwn(json, field.name);
    if (value !== undefined && value !== null) checkSent(field, value, joined(path, field.name), errors);
    else if (isAlwaysSent(field, member)) errors.add(joined(path, field.name), "is required");
  }
  const names = [...sent.map(({ name }) => name), ...(member ? [...sentVirtuals(member), ...relationsOf(member)] : [])];
  for (const name of Object.keys(json)) if (!names.includes(name)) errors.add(joined(path, name), "is never sent");
}

function checkSent(field: Field, value: unknown, path: string, errors: ValidationErrors): void {
  const each = field.item ?? field.entry;
  if (value === null) return field.required ? errors.add(path, "is required") : undefined;
  if (!each && !field.fields) {
    if (!isSentScalar(field, value)) errors.add(path, `must be the JSON of ${field.expected}`);
  } else if (field.item ? !Array.isArray(value) : !isPlainObject(value)) {
    errors.add(path, field.item ? "must be an array" : "must be an object");
  } else if (each) {
    for (const [key, inner] of Object.entries(value as Document)) checkSent(each, inner, `${path}.${key}`, errors);
  } else {
    const member = (field.embedded as Definition | undefined)?.classOfValues(value as Document);
    checkForm(formsOf(field).find((form) => form.member === member) as Form, value as Document, path, errors);
  }
}

function isSentScalar(field: Field, value: unknown): boolean {
  if (field.custom) return true;
  const data = field.kind === "buffer" ? childOf(value, "data") : undefined;
  const live = field.cast(Array.isArray(data) && data.every(Number.isInteger) ? Buffer.from(data) : value);
  return live !== undefined && isSame(sortedKeys(sentForm(field, live)), sortedKeys(value));
}

function sortedKeys(value: unknown): unknown {
  return isPlainObject(value) ? pickKeys(value, Object.keys(value).sort()) : value;
}
