// Refuses the keys that could never join a row, which would otherwise look like relations that happen to be empty.

import { ConfigError } from "../../errors";
import { refuseIncomparable } from "../../schema/custom/comparing";
import type { Field } from "../../schema/field";
import { canJoin } from "../../schema/keys";
import { defining } from "../../schema/parse";
import { normalized } from "../../schema/values";
import type { Choice, Link } from "../query";
import { checkDeep } from "./deep";
import { type End, farEnd, fieldAt, nearEnd, resolveEnd } from "./keys";

export function checkLink(link: Link): void {
  const { kind, through, choice } = link;
  const [near, far] = [nearEnd(link), farEnd(link)];
  refusePosition(near);
  if (through) {
    checkPair([through.model, through.from], near);
    checkPair([through.model, through.to], far);
    refusePosition([through.model, through.to]);
  } else if (choice) checkChoice(near, far, choice);
  else if (kind === "belongsTo") checkPair(near, far);
  else checkPair(far, near);
  if (link.deep) checkDeep(link);
}

export function checkPair(key: End, id: End): void {
  const field = fieldAt(key);
  for (const end of [key, id]) defining(end[0].name, () => refuseIncomparable(fieldAt(end), end[1], "a relation"));
  if (canJoin(field, fieldAt(id))) return;
  const fix =
    field.entry || (resolveEnd(key).trail.some(({ entry }) => entry) && field.fields)
      ? `A path into a Map names one entry, so name that, or keep the keys in an array`
      : field.fields
        ? `Name the path of the id inside it, or declare the two alike`
        : `Declare the two with the same type`;
  throw new ConfigError(`${shown(key)} can never hold ${shown(id)}, so it would join no row. ${fix}.`);
}

/**
 * A filter can use an array position, but a projection cannot load a position, and an instance's key cannot be read
 * from it.
 */
export function refusePosition(end: End): void {
  const { trail } = resolveEnd(end);
  if (trail.length > 1 && end[1].split(".").some((part, place) => trail[place - 1]?.item && /^\d+$/.test(part))) {
    throw new ConfigError(
      `The key "${end[1]}" of ${end[0].name} has a position in an array. Go by the whole array, or keep that id in a field of its own.`,
    );
  }
}

/** One model that the key can point at is enough. */
function checkChoice(key: End, far: End, { type, targets }: Choice): void {
  const [owner] = key;
  const fits = [...targets.values()].some((target) => canJoin(fieldAt(key), fieldAt([target, far[1]])));
  if (!fits) checkPair(key, far);
  refusePosition([owner, type]);
  const field = fieldAt([owner, type]);
  if (resolveEnd([owner, type]).spreads || field.item) {
    throw new ConfigError(
      `The type "${type}" of ${owner.name} is in an array, but one name must hold for the whole key "${key[1]}". Give each model a key and a belongsTo of its own, or make the items rows of another model.`,
    );
  }
  const names = [...targets.keys()];
  if (!names.some((name) => field.cast(name) === name && normalized(field, name) === name)) {
    throw new ConfigError(
      `The type "${type}" of ${owner.name} can hold none of the names ${names.join(", ")}. Declare it as a String that keeps them as they are.`,
    );
  }
}

function shown(end: End): string {
  return `"${end[1]}" of ${end[0].name} (${typeOf(fieldAt(end))})`;
}

function typeOf({ kind, item, typeName }: Field): string {
  if (typeName) return `${typeName}, stored as ${kind}`;
  return item ? `array of ${typeOf(item)}` : kind === "nested" ? "object" : kind;
}
