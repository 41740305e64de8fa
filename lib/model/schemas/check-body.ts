// Checks a request's body as a save would, as far as that is possible without the database.

import type { Document } from "mongodb";
import { AccessError } from "../../errors";
import { ValueCheck } from "../../record/saving/value-check";
import { authorizeEdit } from "../../schema/access/writes";
import { checkValue } from "../../schema/check";
import { checkEdit } from "../../schema/check-edit";
import { withDefaults } from "../../schema/defaults";
import { type Field, isEmbedded } from "../../schema/field";
import { castValue, setChild } from "../../schema/values";
import type { Check } from "../../types/fields";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { getOwn, isPlainObject, isThenable } from "../../values/objects";
import { ValidationErrors } from "../../values/validation-errors";
import { castBody, refuseKeys, reporting } from "./cast-body";
import { type Outcome, outcomeOf } from "./issues";
import { hasAccessor } from "./members";
import { isGenerated, type Offer } from "./offer";
import { Trial, UNKNOWN } from "./trial";

/** Returns a promise only if a validator or a rule does. */
export function checkBody(offer: Offer, body: unknown): Outcome | Promise<Outcome> {
  if (!isPlainObject(body)) return { issues: [{ message: "must be an object", path: [] }] };
  const errors = new ValidationErrors();
  const isNew = offer.use === "create";
  const member = offer.classes.length > 1 ? offer.definition.classOfValues(body) : offer.definition;
  const values = castBody(offer, member, body, errors);

  const isSettled = ({ name, stored }: Field): boolean =>
    Object.hasOwn(values, name) || ((isNew || stored === false) && !offer.refusalOf(member, name));
  const trial = new Trial(member, new Set(member.fields.list.filter(isSettled).map(({ name }) => name)), isNew);
  assignAll(trial, values, errors);
  const hasFailed = (name: string): boolean =>
    Object.hasOwn(errors.byPath, name) || (getOwn(body, name) !== undefined && !Object.hasOwn(values, name));
  // An update checks only what it writes.
  const fields = member.fields.list.filter(
    (field) => !hasFailed(field.name) && (isNew || trial.record.read(field) !== undefined),
  );
  for (const field of fields) authorize(trial, field, errors);
  for (const field of fields) fillDefaults(trial, field);
  for (const field of fields) checkField(trial, field, errors);
  if (errors.isEmpty) for (const name of Object.keys(values)) reporting(name, errors, () => refuseKeys(values[name]));
  if (errors.isEmpty) runRules(trial, errors);

  const outcome = (): Outcome => outcomeOf(errors, body, values);
  return errors.waiting ? errors.settle().then(outcome) : outcome();
}

function assignAll(trial: Trial, values: Document, errors: ValidationErrors): void {
  const { instance, record } = trial;
  const { definition } = record;
  for (const name of Object.keys(values)) {
    const field = definition.fields.named(name);
    const value: unknown = copyValue(values[name]);
    reporting(name, errors, () => {
      if (field && !hasAccessor(definition, "set", name)) return record.place(field, value);
      if (trial.attempt(() => (instance[name] = value)) === UNKNOWN && field) forget(trial, field);
    });
  }
}

function forget({ record, settled }: Trial, field: Field): void {
  record.place(field, undefined);
  settled.delete(field.name);
}

function authorize({ record }: Trial, field: Field, errors: ValidationErrors): void {
  const { access } = record;
  try {
    if (access) authorizeEdit(access, { field, value: record.read(field), before: undefined }, field.key);
  } catch (error) {
    if (!(error instanceof AccessError)) throw error;
    errors.add(field.name, "has a value that this role may not write");
  }
}

function fillDefaults(trial: Trial, field: Field): void {
  const { record, instance, isNew } = trial;
  if (trial.isUnknown(field.name)) return;
  const given = record.read(field);
  const fill = isNew || record.definition.settings.mongoose ? withDefaults : withDefaultsOfNewObjects;
  const value = trial.attempt(() => fill(field, given, instance));
  if (value !== UNKNOWN) return record.place(field, castValue(field, value));
  // A default could not be worked out, so what is missing there is the save's to judge.
  trial.settled.delete(field.name);
}

/** In an update, a plain object may take the place of a stored object, and then it gets no defaults. */
function withDefaultsOfNewObjects(field: Field, value: unknown, self: object): unknown {
  if (value === undefined || value === null) return value;
  if (field.item || isEmbedded(field)) return withDefaults(field, value, self);
  for (const child of field.children(value))
    setChild(value, child, withDefaultsOfNewObjects(child.field, child.value, self));
  return value;
}

function checkField(trial: Trial, field: Field, errors: ValidationErrors): void {
  const { record, instance, consult, settled } = trial;
  const { name } = field;
  if (trial.isUnknown(name)) return;
  const value = record.read(field);
  if (field.key === "_id" && (value ?? null) === null && !isGenerated(field)) return errors.add(name, "is required");
  const checking = { errors, self: instance, consult, unloaded: () => !settled.has(name) };
  checkValue(field, value, name, checking);
  checkEdit({ field, value, before: undefined }, name, { ...checking, isStored: false });
}

/** Each rule reports apart, since its findings count only if it read nothing unknown. */
function runRules(trial: Trial, errors: ValidationErrors): void {
  for (const rule of trial.record.definition.inherited("rules")) {
    const found = new ValidationErrors();
    const report = (): void => {
      for (const [path, messages] of Object.entries(found.byPath)) for (const one of messages) errors.add(path, one);
    };
    trial.consult(rule, () => {
      const answer = trial.attempt(() => rule(trial.instance as never, checkFor(trial, found) as never));
      if (isThenable(answer)) errors.later(answer.then(report));
      else if (answer !== UNKNOWN) report();
    });
  }
}

function checkFor(trial: Trial, errors: ValidationErrors): Check {
  const { instance, record } = trial;
  const { definition } = record;
  const valueOf = (name: string): unknown => {
    const field = definition.fields.named(name);
    trial.note(name);
    return field ? record.read(field) : instance[name];
  };
  const values = new ValueCheck({ definition, instance, errors, valueOf });
  const isGiven = (path?: string): boolean => path === undefined || values.at(path) !== undefined;
  return {
    ...values.helpers,
    isNew: trial.isNew,
    changed: (path) => (trial.noteComparison(), isGiven(path)),
    confirms: (path, confirmation = `${path}_confirmation`, message = "does not match its confirmation") =>
      values.holds(!isGiven(path) || isSame(values.known(path), values.at(confirmation)), path, message),
    unique: () => Promise.resolve(true),
  };
}
