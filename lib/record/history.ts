import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { ToJson } from "../schema/field";
import { ANYTHING } from "../schema/types/any";
import { liveObject, rowField } from "../schema/types/object";
import { withoutHidden } from "../schema/values";
import type { LeanOptions } from "../types/plain";
import { copyValue } from "../values/copy";
import { put } from "../values/objects";
import type { Definition } from "./definition";

/** A row's old state under its declared names. It stays a plain object, and keeps what is no longer declared. */
export function archivedState(
  { fields }: Definition,
  { _id, _version, ...row }: Document,
  lean?: LeanOptions,
): Document {
  const state = { ...(_id !== undefined && { _id }), ...liveObject(fields, row, { undeclared: true }) };
  put(state, "_version", _version);
  if (lean) return lean.hidden === false ? (withoutHidden(rowField(fields), state) as Document) : state;
  const shown = (): unknown => withoutHidden(rowField(fields), copyValue(state));
  const json: ToJson = (_, value) =>
    value === undefined || value === null ? value : ANYTHING.json(value, undefined, json);
  return Object.defineProperties(state, {
    toJSON: { value: () => json(undefined, shown()), configurable: true, writable: true },
    [inspect.custom]: { value: shown, configurable: true },
  });
}
