// A row as a tree that loses nothing: keys keep their order, and each value is its BSON type and bytes.
import { inspect } from "node:util";
import { BSON } from "mongodb";

const [DOCUMENT, ARRAY, NULL_TYPE] = [3, 4, 10];
const EXACT = { promoteValues: false, bsonRegExp: true };

export class Leaf {
  constructor(
    readonly bytes: string,
    /** What the driver makes of it by default. */
    readonly value: unknown,
    readonly shown: string,
  ) {}

  toString() {
    return String(this.value);
  }
}

export interface Doc {
  kind: "doc";
  entries: Map<string, Tree>;
  /** The stored object that this is an edit of. */
  origin?: Doc;
  /** The keys that were stored, which must keep their order. New ones may go anywhere. */
  order?: string[];
  /** It may have more keys than these. */
  loose?: boolean;
  /** Although the row had no object here, it is saved path by path. */
  merges?: boolean;
}

export interface List {
  kind: "list";
  items: Tree[];
  origin?: List;
  anyOrder?: boolean;
  /** It is another array than the one that was loaded. */
  assigned?: boolean;
  /** How much of its items a projection or a role kept back. */
  unseen?: "fields" | "items";
}

/** Any of these. With none, no value will do. */
export interface Either {
  kind: "either";
  options: Tree[];
}

/** `undefined` is a missing value. */
export type Tree = Leaf | Doc | List | Either | undefined;

export const NULL = new Leaf("null", null, "null");
export const either = (...options: Tree[]): Either => ({ kind: "either", options });
export const isDoc = (tree): tree is Doc => tree?.kind === "doc";
export const isList = (tree): tree is List => tree?.kind === "list";

export function decode(bytes: Uint8Array): Doc {
  const buffer = Buffer.from(bytes);

  function entries(start: number, plain, exact): [string, Tree][] {
    return Array.from(BSON.onDemand.parseToElements(buffer, start), ([type, keyAt, keyLength, at, length]) => {
      const key = buffer.toString("utf8", keyAt, keyAt + keyLength);
      if (type === NULL_TYPE) return [key, NULL];
      if (type !== DOCUMENT && type !== ARRAY)
        return [key, new Leaf(`${type}:${buffer.toString("hex", at, at + length)}`, plain[key], inspect(exact[key]))];
      const inner = entries(at, plain[key], exact[key]);
      if (type === DOCUMENT) return [key, storedDoc(inner)];
      return [key, { kind: "list", items: inner.map(([, item]) => item) }];
    });
  }
  return storedDoc(entries(0, BSON.deserialize(buffer), BSON.deserialize(buffer, EXACT)));
}

function storedDoc(entries: [string, Tree][]): Doc {
  return { kind: "doc", entries: new Map(entries), order: entries.map(([key]) => key) };
}

/** A value as the driver would store it. */
export const treeOf = (value: unknown) => decode(BSON.serialize({ value })).entries.get("value");

export function show(tree: Tree): string {
  if (tree === undefined) return "nothing";
  if (tree instanceof Leaf) return tree.shown;
  if (isList(tree)) return `[${tree.items.map(show).join(", ")}]`;
  if (isDoc(tree)) return `{ ${Array.from(tree.entries, ([key, value]) => `${key}: ${show(value)}`).join(", ")} }`;
  return tree.options.map(show).join(" or ") || "a refusal";
}

/** The first place where a stored value is not what was expected, in words. */
export function mismatch(expected: Tree, actual: Tree, path = "row"): string | undefined {
  const unless = (fits: boolean) => (fits ? undefined : `${path} is ${show(actual)}\nand should be ${show(expected)}`);
  if (expected === undefined) return unless(actual === undefined);
  if (expected instanceof Leaf) return unless(actual instanceof Leaf && actual.bytes === expected.bytes);
  if (expected.kind === "either") return unless(expected.options.some((option) => !mismatch(option, actual)));

  if (isList(expected)) {
    if (!isList(actual) || actual.items.length !== expected.items.length) return unless(false);
    if (expected.anyOrder) return unless(pairsOff(expected.items, actual.items));
    return expected.items.map((item, place) => mismatch(item, actual.items[place], `${path}.${place}`)).find(Boolean);
  }

  if (!isDoc(actual)) return unless(false);
  const keys = new Set([...expected.entries.keys(), ...(expected.loose ? [] : actual.entries.keys())]);
  const inner = Array.from(keys, (key) =>
    mismatch(expected.entries.get(key), actual.entries.get(key), `${path}.${key}`),
  );
  const kept = (expected.order ?? []).filter((key) => actual.entries.has(key));
  const order = [...actual.entries.keys()].filter((key) => kept.includes(key));
  return (
    inner.find(Boolean) ?? (`${order}` === `${kept}` ? undefined : `${path} has the keys ${order}, and had ${kept}`)
  );
}

function pairsOff([first, ...rest]: Tree[], actual: Tree[]): boolean {
  if (actual.length === 0) return true;
  return actual.some((item, place) => !mismatch(first, item) && pairsOff(rest, actual.toSpliced(place, 1)));
}
