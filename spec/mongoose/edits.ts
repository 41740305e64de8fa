// Random edits of a stored row, which an instance of either library can take.

import type { Dice } from "../../examples/forum/rows";
import { oneIn, pick, portable, randomValue, type Shape } from "./schemas";

export interface Spot {
  path: string[];
  shape: Shape;
  value: unknown;
  parent: Shape;
}

export interface Edit extends Spot {
  verb: "set" | "unset" | "push" | "unshift" | "shift" | "pop" | "splice";
  given?: unknown;
}

/** Every declared place in a row whose holder is there. */
export function spotsIn(parent: Shape, holder, above: string[] = []): Spot[] {
  if (typeof holder !== "object" || holder === null || parent.kind === "scalar" || parent.kind === "mixed") return [];
  const keys = parent.kind === "map" ? ["k", "l"] : Object.keys(parent.fields ?? holder);
  return keys.flatMap((key) => {
    const spot = { path: [...above, key], shape: parent.item ?? parent.fields[key], value: holder[key], parent };
    return [spot, ...spotsIn(spot.shape, spot.value, spot.path)];
  });
}

export function randomEdit(dice: Dice, spot: Spot): Edit {
  const { shape, value, parent } = spot;
  const isThere = Array.isArray(value) || (value === undefined && !("default" in shape.options));
  if (shape.kind === "array" && isThere && !oneIn(dice, 4)) {
    const verb = pick(dice, (value as unknown[])?.length ? ["push", "unshift", "shift", "pop", "splice"] : ["push"]);
    return { ...spot, verb: verb as Edit["verb"], given: randomValue(dice, shape.item) };
  }
  if (parent.kind !== "array" && value !== undefined && oneIn(dice, 5)) return { ...spot, verb: "unset" };
  if (shape.options.default !== undefined && oneIn(dice, 3))
    return { ...spot, verb: "set", given: shape.options.default };
  return { ...spot, verb: "set", given: shape.kind === "scalar" && oneIn(dice, 8) ? null : randomValue(dice, shape) };
}

const childOf = (holder, key) => (holder instanceof Map ? holder.get(key) : holder?.[key]);

export const valueAt = (instance, path: string[]) => path.reduce(childOf, instance);

export function applyEdit(instance, { path, verb, given }: Edit) {
  const [holder, key] = [valueAt(instance, path.slice(0, -1)), path.at(-1)];
  const value = portable(given);
  if (verb === "splice") childOf(holder, key).splice(0, 1, value, portable(given));
  else if (verb !== "set" && verb !== "unset") childOf(holder, key)[verb](value);
  else if (!(holder instanceof Map)) holder[key] = value;
  else if (verb === "set") holder.set(key, value);
  else holder.delete(key);
}

/** An update with one operator, for a row that is there or for an upsert. */
export function randomUpdate(dice: Dice, shape: Shape, row): Spot & { change: object } {
  const spot = pick(dice, spotsIn(shape, row));
  const { shape: own, value, parent } = spot;
  const at = (operand) => ({ [spot.path.join(".")]: operand });
  const changes: object[] = [{ $set: at(randomValue(dice, own)) }];
  if (parent.kind !== "array") changes.push({ $unset: at("") });
  if (own.type === "Number" && value !== null) changes.push({ $inc: at(2) });
  if (own.kind === "array" && own.item.kind !== "array")
    changes.push({ $push: at(randomValue(dice, own.item)) }, { $pop: at(1) });
  if (own.item?.kind === "scalar" && own.kind === "array") changes.push({ $addToSet: at(randomValue(dice, own.item)) });
  return { ...spot, change: pick(dice, changes) };
}
