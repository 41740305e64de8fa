// The two calls that tie rows together by a key: `set` on a `belongsTo`, and `create` on a `hasMany` or `hasOne`.

import type { Document } from "mongodb";
import { type Chain, SOURCE } from "../../database/chain";
import { QueryError } from "../../errors";
import { sourceBeside } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { isInstance, recordOf } from "../../record/tracking/instance";
import { refuseStranger } from "../../record/tracking/stored-row";
import { idsFor, keysAcross, storedKeys } from "../../schema/keys";
import { toLive } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { describe, isPlainObject } from "../../values/objects";
import { createInScope, setAt } from "../creating";
import { type Choice, type Link, linkIn } from "../query";
import { type End, farEnd, fieldAt, keyIn, nearEnd, preloadKey, resolveEnd } from "./keys";
import { linkOf } from "./naming";
import { keepPreload } from "./owners";

/** Sets a `belongsTo`'s key to a row, to several, or to none. */
export function point(relation: Chain, name: string | undefined, given: unknown): void {
  const link = linkIn(relation);
  const { kind, owner, near, far, through } = link;
  if (kind !== "belongsTo") {
    const fix = through
      ? "Here a third model has the keys: use add"
      : `Here the key is in the ${link.target.name}: set its "${far}", or use create`;
    throw new QueryError(`set is for belongsTo. ${fix}.`);
  }
  if (link.deep) throw new QueryError(`set is for one step. Set "${near}", or use a belongsTo that is not deep.`);
  const { field, spreads } = resolveEnd(nearEnd(link));
  if (spreads) throw new QueryError(`set cannot tell in which item of an array to put "${near}". Set it there.`);
  const many = field?.kind === "array" || (field?.kind === "any" && Array.isArray(given));
  if (Array.isArray(given) && !many)
    throw new QueryError(`"${near}" holds one id, so set takes one ${link.target.name}.`);

  const rows: unknown[] = given === null ? [] : [given].flat();
  const choice = link.choice && { ...link.choice, name: rows.length === 0 ? null : nameAmong(link.choice, rows[0]) };
  const target = choice?.targets.get(choice.name as string) ?? link.target;
  const source = sourceBeside(relation[SOURCE], target.target, link.target.target);
  const nearField = fieldAt(nearEnd(link));
  const keys = rows.map((row) => {
    const key = keyForRow([target, far], nearEnd(link), row, source, "set");
    // An id of the wrong type is left for validation to report.
    return key === undefined ? row : toLive(nearField.item ?? nearField, key);
  });
  setAt(owner, near, many ? keys : (keys[0] ?? null));
  if (choice) setAt(owner, choice.type, choice.name);

  if (name === undefined || !rows.every(isInstance)) return;
  const key = preloadKey({ value: copyValue(keyIn(owner, near), undefined, near), choice });
  keepPreload(owner, name, { key, rows: many ? rows : (rows[0] ?? null) });
}

/**
 * What `key` stores to point at a row, which may be given as its instance or as its id. Nothing for an id that suits
 * neither end.
 */
export function keyForRow(end: End, key: End, row: unknown, source: Source, call: string): unknown {
  const [target, path] = end;
  if (row === undefined || row === null || isPlainObject(row) || (isInstance(row) && !(row instanceof target.type)))
    throw new QueryError(
      `${call} takes a ${target.name}${call === "set" ? ", its id or null" : " or its id"}, but got ${describe(row)}.`,
    );
  if (!isInstance(row)) {
    const ids = Array.isArray(row) ? [] : [row];
    return keysAcross(fieldAt(end), fieldAt(key), idsFor(fieldAt(end), ids))[0] ?? idsFor(fieldAt(key), ids)[0];
  }
  refuseStranger(recordOf(row), source);
  const value = path === "_id" ? recordOf(row).id : keyIn(row, path);
  if (value !== undefined && value !== null) return keyToWrite(end, key, value);
  const [what, fix] = path === "_id" ? ["id", "Save it"] : [`"${path}"`, "Load or set that"];
  throw new QueryError(`This ${target.name} has no ${what}, so nothing can point at it. ${fix} first.`);
}

/** Like `keyForRow`, for a row's live value at `end`. */
export function keyToWrite(end: End, key: End, value: unknown): unknown {
  const [stored] = keysAcross(fieldAt(end), fieldAt(key), storedKeys(fieldAt(end), value));
  if (stored !== undefined) return stored;
  throw new QueryError(
    `"${key[1]}" of ${key[0].name} cannot hold the "${end[1]}" of this ${end[0].name}, which is ${describe(value)}. Declare the two with the same type.`,
  );
}

/** Of a class and its subclass, the subclass is meant. */
function nameAmong({ targets }: Choice, row: unknown): string {
  const fitting = [...targets].filter(([, { type }]) => row instanceof type);
  const [nearest] = fitting.filter(([, one]) => !fitting.some(([, { type }]) => type.prototype instanceof one.type));
  if (nearest) return nearest[0];
  const names = [...targets.values()].map(({ name }) => name).join(", ");
  throw new QueryError(
    `set takes null or an instance of one of ${names}, but got ${describe(row)}. An id would not say which.`,
  );
}

export async function createIn(relation: Chain, values: unknown, options: unknown): Promise<unknown> {
  const link = linkIn(relation);
  const { kind, target, far } = link;
  if (kind === "belongsTo")
    throw new QueryError(`create is for hasMany. Create the ${target.name} first, and then give it to set.`);
  const value = ownersKey(link, far);
  const { stored, spreads } = resolveEnd(farEnd(link));
  if (spreads)
    throw new QueryError(`create cannot tell in which item of an array to put "${far}". Use ${target.name}.create.`);
  const key = keyToWrite(nearEnd(link), farEnd(link), value);
  forgetPreloads(link);
  return createInScope(relation, values, options, [[stored, key]]);
}

export function ownersKey({ value, near }: Link, filled: string): unknown {
  if (value !== undefined && value !== null) return value;
  const [what, fix] = near === "_id" ? ["id yet", "Save it"] : [`"${near}"`, "Load or set that"];
  throw new QueryError(`The owner of this relation has no ${what}, so "${filled}" cannot be filled in. ${fix} first.`);
}

/** Rows that were included before would now be answered without the change. */
export function forgetPreloads({ owner, target, far, through }: Link): void {
  const { related } = recordOf(owner);
  for (const name of related?.keys() ?? []) {
    const link = linkOf((owner as Document)[name]);
    if (link === undefined || link.kind === "belongsTo") continue;
    const sharesTies = link.through
      ? link.through.model === (through?.model ?? target)
      : link.target === through?.model;
    if (sharesTies || (link.target === target && link.far === far)) related?.delete(name);
  }
}
