import { forgetDeclarationsBy } from "../behaviors/declarations";
import type { Definition } from "./definition";

const definitions = new WeakMap<object, Definition>();
/** The newest class of each name in each collection. */
const newest = new Map<string, Definition>();
const byName = new Map<string, Definition>();
const claimed = new WeakSet<Definition>();

export function knownDefinition(type: object): Definition | undefined {
  return definitions.get(type);
}

export function register(definition: Definition): Definition {
  definitions.set(definition.type, definition);
  return definition;
}

/** A class that is defined again, as after a hot reload, takes over: the older one's hooks, counters and copies go. */
export function claim(definition: Definition, isDeclaring = false): void {
  const { type, settings, parent } = definition;
  if (claimed.has(definition) || settings.collection === undefined) return;
  const key = `${type.name}\0${settings.collection}\0${settings.database ?? ""}`;
  const older = newest.get(key);
  // Code from before a reload may still use its own class for the first time.
  if (older && (older.settings.generation ?? 0) > (settings.generation ?? Infinity)) return;
  byName.set(`${definition.name}\0${settings.collection}`, definition);
  // Every `Model.define` makes a nameless class. One that declares nothing more is a base, and replaces no other.
  if (type.name === "" && !isDeclaring) return;
  claimed.add(definition);
  newest.set(key, definition);
  if (older && !(parent && older.family().includes(parent))) forgetDeclarationsBy(older);
}

/** The class that a stored reference names. */
export function classNamed(name: string, collection: string): Definition | undefined {
  return byName.get(`${name}\0${collection}`);
}
