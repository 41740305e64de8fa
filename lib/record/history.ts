import { inspect } from "node:util";
import type { Document } from "mongodb";
import { withJson } from "../schema/hidden";
import { liveObject, rowField } from "../schema/types/object";
import { withoutHidden } from "../schema/values";
import type { LeanOptions } from "../types/plain";
import { copyValue } from "../values/copy";
import { put } from "../values/objects";
import type { Definition } from "./definition/definition";

/** A row's old state under its declared names. It stays a plain object, and keeps what is no longer declared. */
export function archivedState(
  { fields }: Definition,
  { _id, _version, ...row }: Document,
  lean?: LeanOptions,
): Document {
  const state = { ...(_id !== undefined && { _id }), ...liveObject(fields, row, { undeclared: true }) };
  put(state, "_version", _version);
  if (lean) return lean.hidden === false ? withJson(withoutHidden(rowField(fields), state) as Document, fields) : state;
  const shown = (): unknown => withoutHidden(rowField(fields), copyValue(state));

  return Object.defineProperties(state, {
    toJSON: { value: () => withJson(shown() as Document, fields).toJSON(), configurable: true, writable: true },
    [inspect.custom]: { value: shown, configurable: true },
  });
}
