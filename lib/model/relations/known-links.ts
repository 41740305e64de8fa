// A relation's getter runs at each use, with the same arguments. They are parsed and checked only the first time.

import type { FieldTable } from "../../schema/field";
import { isPlainObject } from "../../values/objects";
import type { Link } from "../query";
import { ownersValue } from "./link";
import { classOf, isOwner } from "./owners";

/** For one model. A getter that makes up its key as it goes must not fill the memory. */
const MAX_LINKS = 100;

interface Known extends Omit<Link, "owner" | "value" | "choice"> {
  readonly given: readonly [type: unknown, key: unknown, options: unknown];
  /** A model gets a new table with each declaration, after which the link has to be checked again. */
  readonly tables: readonly [target: FieldTable, through: FieldTable | undefined];
}

/** By the fields of the owner's model. */
const byOwner = new WeakMap<FieldTable, Known[]>();

export function knownLink(
  kind: Link["kind"],
  owner: unknown,
  type: unknown,
  key: unknown,
  options: unknown,
): Link | undefined {
  if (!isOwner(owner)) return undefined;
  for (const known of byOwner.get(classOf(owner).rowFields) ?? []) {
    const { given, tables, target, near, far, through, deep } = known;
    if (given[0] !== type || known.kind !== kind || !isAlike(given[1], key) || !isAlike(given[2], options)) continue;
    if (tables[0] !== target.rowFields || tables[1] !== through?.model.rowFields) continue;
    return { kind, owner, target, near, far, value: ownersValue(owner, near), through, choice: undefined, deep };
  }
  return undefined;
}

/** A relation to one of several models is not kept, since its target depends on the row. */
export function keepLink(link: Link, type: unknown, key: unknown, options: unknown): void {
  const { kind, owner, target, near, far, through, choice, deep } = link;
  if (choice) return;
  const { rowFields } = classOf(owner);
  const given = [type, shallowCopy(key), shallowCopy(options)] as const;
  const known = {
    kind,
    target,
    near,
    far,
    through,
    deep,
    given,
    tables: [target.rowFields, through?.model.rowFields] as const,
  };
  byOwner.set(rowFields, [known, ...(byOwner.get(rowFields) ?? []).slice(0, MAX_LINKS - 1)]);
}

function shallowCopy(argument: unknown): unknown {
  return isPlainObject(argument) ? { ...argument } : argument;
}

function isAlike(kept: unknown, given: unknown): boolean {
  if (typeof kept !== "object" || !isPlainObject(kept) || !isPlainObject(given)) return kept === given;
  const names = Object.keys(given);
  return names.length === Object.keys(kept).length && names.every((name) => name in kept && kept[name] === given[name]);
}
