// The plain rows that `lean()` returns.

import type { Document } from "mongodb";
import { Definition } from "../record/definition/definition";
import { isInstance, recordOf } from "../record/tracking/instance";
import { withJson } from "../schema/hidden";
import { liveObject, rowField } from "../schema/types/object";
import { asPlainData, isPresented, withoutHidden } from "../schema/values";
import type { LeanOptions } from "../types/plain";
import { put } from "../values/objects";
import { visibleCopy } from "./json";
import { preloadsOf } from "./relations/naming";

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
  for (const [name, rows, relationLean] of preloadsOf(instance))
    plain[name] = plainOf(rows, hides ? options : (relationLean ?? options));
  return hides ? withJson(plain, fields) : plain;
}
