// The plain rows that `lean()` returns.

import type { Document } from "mongodb";
import { Definition } from "../record/definition/definition";
import { isInstance, recordOf } from "../record/tracking/instance";
import type { Field } from "../schema/field";
import { withJson } from "../schema/hidden";
import { liveObject, rowField } from "../schema/types/object";
import { asPlainData, isPresented, withoutHidden } from "../schema/values";
import type { LeanOptions } from "../types/plain";
import { getOwn, isContainer, put } from "../values/objects";
import { visible } from "./accessors";
import { visibleCopy } from "./json";
import { preloadsOf } from "./relations/naming";
import { holdsPreloads, isOwner } from "./relations/owners";

export function leanRow(definition: Definition, row: Document, { hidden }: LeanOptions): Document {
  const { fields } = definition.classOfRow(row);
  const plain = liveObject(fields, row);
  return hidden === false ? withJson(withoutHidden(rowField(fields), plain) as Document, fields) : plain;
}

/** For the queries that need instances on the way. */
export function plainOf(instance: unknown, options: LeanOptions): unknown {
  if (Array.isArray(instance)) return instance.map((one) => plainOf(one, options));
  if (!isInstance(instance)) return instance;
  const record = recordOf(instance);
  const { fields, virtuals } = record.definition;
  const hides = options.hidden === false;
  const plain = visibleCopy(record);
  if (hides) withoutHidden(rowField(fields), plain);
  for (const field of fields.list.filter(isPresented)) put(plain, field.name, asPlainData(field, plain[field.name]));
  for (const name of [...(record.origin?.virtuals ?? []), ...(record.origin?.added ?? [])]) {
    if (hides && virtuals.get(name)?.hidden) continue;
    const value: unknown = (instance as Document)[name];
    put(plain, name, hides ? plainOf(value, options) : value);
  }
  if (holdsPreloads(record))
    for (const field of fields.list) addInside(field, visible(record, field), plain[field.name], options);
  addRelated(instance, plain, options);
  return hides ? withJson(plain, fields) : plain;
}

function addRelated(owner: object, plain: Document, options: LeanOptions): void {
  for (const [name, rows, relationLean] of preloadsOf(owner))
    plain[name] = plainOf(rows, options.hidden === false ? options : (relationLean ?? options));
}

/** Gives the plain copies of embedded objects the rows that were loaded for their originals. */
function addInside(field: Field, live: unknown, plain: unknown, options: LeanOptions): void {
  if (!isContainer(plain) || !isPresented(field)) return;
  for (const child of field.children(live))
    addInside(child.field, child.value, getOwn(plain, String(child.at)), options);
  if (isOwner(live)) addRelated(live, plain, options);
}
