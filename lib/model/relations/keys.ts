import type { Document } from "mongodb";
import { Definition } from "../../record/definition";
import { isInstance, recordOf } from "../../record/instance";
import type { Join, RelatedQuery } from "../../record/related/join";
import type { Field } from "../../schema/field";
import { idsFor, idsToFind } from "../../schema/keys";
import { type Resolved, resolvePath } from "../../schema/paths";
import { ANYTHING } from "../../schema/types/any";
import { toLive } from "../../schema/values";
import { isPlainObject } from "../../values/objects";
import { getPath, headOf, valuesAt } from "../../values/paths";
import { visible } from "../accessors";
import type { Link } from "../query";

/** The value of a key in an instance or a plain row. A path through an array gives a list. */
export function keyIn(row: object, path: string): unknown {
  const name = headOf(path);
  const field = isInstance(row) ? recordOf(row).definition.fields.named(name) : undefined;
  return valuesAt({ [name]: field ? visible(recordOf(row), field) : getPath(row, name) }, path);
}

export function among(key: string, ids: readonly unknown[]): Document {
  return { [key]: ids.length === 1 && !isPlainObject(ids[0]) ? ids[0] : { $in: ids } };
}

/** A class, and a declared path in it. */
export type End = readonly [Definition, path: string];

export function resolveEnd([{ rowFields }, path]: End): Resolved {
  return resolvePath(rowFields, path);
}

export function nearEnd({ owner, near }: Link): End {
  return [recordOf(owner).definition, near];
}

export function farEnd({ target, far }: Link): End {
  return [target, far];
}

/** The rows whose key is one of those that a live value holds. */
export function holding(end: End, value: unknown): Document {
  const { stored, field } = resolveEnd(end);
  return among(stored, idsToFind(field, value));
}

/** Ties the rows at one end to those at the other that `query` chooses. */
export function joinOf(near: End, far: End, query: RelatedQuery): Join {
  const [from, to] = [resolveEnd(near), resolveEnd(far)];
  const converting =
    (given: Field | undefined, wanted: Field | undefined) =>
    (keys: unknown): unknown[] =>
      idsFor(
        wanted,
        [keys].flat().map((key) => toLive(given?.item ?? given ?? ANYTHING, key)),
      );
  return {
    key: from.stored,
    farKey: to.stored,
    target: far[0].target,
    query,
    toFar: converting(from.field, to.field),
    toNear: converting(to.field, from.field),
  };
}

/** What rows that were preloaded go by. They are the relation's for as long as it stays the same. */
export function preloadKey({ value, choice }: Pick<Link, "value" | "choice">): unknown {
  return choice ? [choice.name, value] : value;
}
