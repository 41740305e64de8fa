// Turns a request's body into the values for `create` or `update`. No setter of the model has seen those yet.

import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { ConfigError, QueryError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { checkValue } from "../../schema/check";
import { meansField } from "../../schema/conventions";
import type { Field } from "../../schema/field";
import { castValue, setChild } from "../../schema/values";
import { checkKey } from "../../values/checked-copy";
import { copyValue, MAX_DEPTH } from "../../values/copy";
import { hasChildren, isError, put, unmapped } from "../../values/objects";
import type { ValidationErrors } from "../../values/validation-errors";
import { findProperty } from "../accessors";
import { hasAccessor } from "./members";
import type { Offer } from "./offer";

/** What has a fault is left out. */
export function castBody(offer: Offer, member: Definition, body: Document, errors: ValidationErrors): Document {
  const values: Document = {};
  for (const [name, given] of Object.entries(body)) {
    if (given === undefined) continue;
    const field = member.fields.named(name);
    if (!field && !findProperty(member.type.prototype, name)?.set) {
      // Dropping an operator, a path or a stored name would lose a change.
      if (name.startsWith("$")) errors.add(name, "is an operator, but only values are allowed");
      else if (member.settings.undeclared !== "drop" || meansField(member.fields, name))
        errors.add(name, `is not a known field.${suggest(name, offer.offeredIn(member))}`);
      continue;
    }
    const refusal = offer.refusalOf(member, name);
    if (refusal !== undefined) errors.add(name, refusal);
    else if (isTooDeep(given, 1)) errors.add(name, `is nested more than ${MAX_DEPTH} levels deep`);
    else reporting(name, errors, () => put(values, name, castField(member, field, copyValue(given), errors)));
  }
  return values;
}

export function isTooDeep(value: unknown, depth: number): boolean {
  if (!hasChildren(value)) return false;
  return depth >= MAX_DEPTH || Object.values(unmapped(value) as Document).some((inner) => isTooDeep(inner, depth + 1));
}

function castField(member: Definition, field: Field | undefined, given: unknown, errors: ValidationErrors): unknown {
  if (field === undefined) return (refuseKeys(given), given);
  if (!hasAccessor(member, "set", field.name)) return castValue(field, given);
  const value = castForSetter(field, given);
  const faults = Object.keys(errors.byPath).length;
  checkValue(field, value, field.name, { errors, typesOnly: true });
  return Object.keys(errors.byPath).length === faults ? value : undefined;
}

/** Normalizers come after a setter. A password that was trimmed first would get another hash. */
function castForSetter(field: Field, given: unknown): unknown {
  if (given === undefined || given === null) return given;
  for (const child of field.children(given)) setChild(given, child, castForSetter(child.field, child.value));
  return field.cast(given) ?? given;
}

/** Throws for a key that BSON cannot store, at any depth. */
export function refuseKeys(value: unknown): void {
  if (!hasChildren(value)) return;
  for (const [key, inner] of Object.entries(unmapped(value) as Document)) {
    checkKey(key);
    refuseKeys(inner);
  }
}

/** Runs code that converts a client's value. If it throws, the value is at fault, and that is no error of the server. */
export function reporting(name: string, errors: ValidationErrors, convert: () => void): void {
  try {
    convert();
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    // The engine's own messages are about the code, and mean nothing to a client.
    const isMeant = error instanceof QueryError || (isError(error) && !/^(Type|Reference)Error$/.test(error.name));
    errors.add(name, isMeant ? error.message : "is not valid");
  }
}
