// Random Mongoose schemas, and values for them.

import { ObjectId } from "../../lib";
import type { Dice } from "../../examples/forum/rows";

export interface Shape {
  kind: "scalar" | "mixed" | "nested" | "sub" | "array" | "map";
  type?: keyof typeof SCALARS;
  fields?: Record<string, Shape>;
  item?: Shape;
  /** Of the path. */
  options: Record<string, unknown>;
  /** Of a sub-schema. */
  settings?: Record<string, unknown>;
}

export interface Plan {
  row: Shape;
  /** The row with the fields that its discriminator adds. */
  variant?: Shape;
}

const SCALARS = {
  String: (n) => `text ${n}`,
  Number: (n) => n / 2,
  Boolean: (n) => n % 2 === 0,
  Date: (n) => new Date(Date.UTC(2001, 0, 1 + n)),
  ObjectId: (n) => new ObjectId(String(n).padStart(24, "0")),
};
const MIXED = [1, "any", { a: 1 }, { a: { b: [1, 2] } }, {}, { a: {} }, { a: 1, b: {} }, [1, { a: 2 }]];

export const pick = <T>(dice: Dice, choices: readonly T[]): T => choices[dice.any(choices.length)];
export const oneIn = (dice: Dice, count: number) => dice.any(count) === 0;

export function randomPlan(dice: Dice): Plan {
  const settings = {
    ...(oneIn(dice, 2) && { timestamps: true }),
    ...(oneIn(dice, 8) && { minimize: false }),
    ...(oneIn(dice, 8) && { optimisticConcurrency: true }),
  };
  const row: Shape = { kind: "sub", fields: randomFields(dice, 0, "abcde"), options: {}, settings };
  if (!oneIn(dice, 4)) return { row };
  return { row, variant: { ...row, fields: { ...row.fields, ...randomFields(dice, 0, "xy") } } };
}

function randomFields(dice: Dice, depth: number, names: string, inMap = false) {
  const kinds = depth < 2 ? ["scalar", "scalar", "mixed", "nested", "sub", "array", "array", "map"] : ["scalar"];
  const field = () => {
    const shape = randomShape(dice, pick(dice, kinds), depth, inMap);
    if (shape.kind === "scalar" && oneIn(dice, 3)) shape.options.default = randomValue(dice, shape);
    if (shape.kind === "scalar" && !inMap && oneIn(dice, 8)) shape.options.select = false;
    if (shape.kind === "array" && oneIn(dice, 6)) shape.options.default = undefined;
    return shape;
  };
  return Object.fromEntries([...names].slice(0, 2 + dice.any(names.length - 1)).map((name) => [name, field()]));
}

function randomShape(dice: Dice, kind, depth: number, inMap: boolean): Shape {
  if (kind === "scalar") return { kind, options: {}, type: pick(dice, Object.keys(SCALARS) as Shape["type"][]) };
  if (kind === "mixed") return { kind, options: {} };
  if (kind === "array" || kind === "map") {
    const kinds = kind === "array" && depth < 1 ? ["scalar", "sub", "sub", "array"] : ["scalar", "sub"];
    const inner = pick(dice, kinds);
    const item = randomShape(dice, inner, inner === "array" ? depth + 1 : depth, inMap || kind === "map");
    return { kind, options: {}, item };
  }
  const settings = { ...(oneIn(dice, 3) && { _id: false }), ...(oneIn(dice, 6) && { timestamps: true }) };
  return {
    kind,
    options: {},
    fields: randomFields(dice, depth + 1, "pqr", inMap),
    ...(kind === "sub" && { settings }),
  };
}

export function schemaOf(mongoose, { fields, settings }: Shape) {
  return new mongoose.Schema(definitionsOf(mongoose, fields), { ...settings });
}

function definitionsOf(mongoose, fields: Shape["fields"]) {
  return Object.fromEntries(Object.entries(fields).map(([name, shape]) => [name, definitionOf(mongoose, shape)]));
}

function definitionOf(mongoose, shape: Shape) {
  const { kind, item, options } = shape;
  if (kind === "nested") return definitionsOf(mongoose, shape.fields);
  if (kind === "map") return { type: Map, of: typeOf(mongoose, item) };
  // An id of our driver is none to Mongoose 8, and each takes the text of one.
  return { type: typeOf(mongoose, shape), ...portable(options) };
}

function typeOf(mongoose, shape: Shape) {
  if (shape.kind === "array") return [typeOf(mongoose, shape.item)];
  return shape.kind === "sub" ? schemaOf(mongoose, shape) : mongoose.Schema.Types[shape.type ?? "Mixed"];
}

export function randomValue(dice: Dice, shape: Shape) {
  const { kind, item, fields } = shape;
  if (kind === "scalar") return SCALARS[shape.type](dice.any(50));
  if (kind === "mixed") return structuredClone(pick(dice, MIXED));
  if (kind === "array") return Array.from({ length: dice.any(4) }, () => randomValue(dice, item));
  const children = kind === "map" ? { k: item, l: item } : fields;
  const given = Object.entries(children).filter(() => !oneIn(dice, 3));
  return Object.fromEntries(given.map(([name, child]) => [name, randomValue(dice, child)]));
}

/** A copy for one library to keep, with its ids as text. */
export function portable(value) {
  if (value?._bsontype === "ObjectId") return value.toHexString();
  if (value instanceof Date) return new Date(value);
  if (Array.isArray(value)) return Array.from(value, portable);
  if (typeof value !== "object" || value === null) return value;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, child]) => [key, portable(child)]));
}

export function unselectedIn({ fields, item, options }: Shape, path = ""): string[] {
  if (options.select === false) return [path];
  if (item) return unselectedIn(item, path);
  return Object.entries(fields ?? {}).flatMap(([name, child]) => unselectedIn(child, path ? `${path}.${name}` : name));
}

/** A stored value with the constant defaults that it lacks. */
export function filled(shape: Shape, value) {
  const { kind, item, fields, options } = shape;
  if (value === undefined && kind === "array" && !("default" in options)) return [];
  if (value === undefined && kind !== "nested") return options.default;
  if (value === null || kind === "scalar" || kind === "mixed") return value;
  if (kind === "array") return value.map((one) => filled(item, one));
  const children = Object.keys(fields ?? value).map((key) => [key, filled(item ?? fields[key], value?.[key])]);
  const whole = { ...value, ...Object.fromEntries(children.filter(([, child]) => child !== undefined)) };
  return value || Object.keys(whole).length > 0 ? whole : undefined;
}
