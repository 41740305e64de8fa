// `{ deep: true }`: a relation of a model to itself, followed to its end.

import { ConfigError } from "../../errors";
import type { Reached, Walk } from "../../operation/related";
import { asStored, type Field } from "../../schema/field";
import type { Link, ModelQuery } from "../query";
import { farEnd, fieldAt, isList, keysFrom, nearEnd, resolveEnd } from "./keys";

export function walkOf(link: Link): Walk {
  const from = resolveEnd([link.target, link.near]).stored;
  return {
    from,
    to: resolveEnd(farEnd(link)).stored,
    holdsMany: isList(farEnd(link)) || fieldAt(farEnd(link)).kind === "any",
  };
}

export function reachedBy(link: Link): Reached {
  const start = keysFrom(fieldAt(nearEnd(link)), fieldAt(farEnd(link)), link.value);
  return { walk: walkOf(link), start, isNearestFirst: link.kind === "belongsTo" };
}

/** For a scope that has been given an order of its own. */
export function withoutRanking({ related }: ModelQuery): ModelQuery["related"] {
  return related?.map((one) => (one.reached ? { ...one, reached: { ...one.reached, isNearestFirst: false } } : one));
}

export function checkDeep(link: Link): void {
  const { kind, target, near, far } = link;
  const [owner] = nearEnd(link);
  const isItself =
    owner.settings.collection === target.settings.collection && owner.settings.database === target.settings.database;
  if (!owner.isModel || !isItself || !resolveEnd([target, near]).field) {
    throw new ConfigError(
      `deep is for a relation of a model to itself, but this ${kind} goes from ${owner.name} to ${target.name}. Leave it out, or name a model of the same collection that has "${near}".`,
    );
  }
  const kinds = [near, far].map((path) => kindOf(fieldAt([target, path])));
  if (kinds[0] !== kinds[1] && kinds.includes("string") && !kinds.includes("any")) {
    throw new ConfigError(
      `A deep relation compares "${near}" and "${far}" of ${target.name} as they are stored, but only one of them is text. Declare the two with the same type.`,
    );
  }
}

function kindOf(field: Field): string {
  return asStored(field.item ?? field).kind;
}
