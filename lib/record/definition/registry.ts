import { forgetDeclarationsBy, ownerAt } from "../../behaviors/declarations";
import { hooks } from "../../behaviors/hooks/list";
import { warn } from "../../config/warning";
import { nextTick } from "../../timers";
import type { Definition } from "./definition";

const definitions = new WeakMap<object, Definition>();
/** The newest class of each name in each collection. */
const newest = new Map<string, Definition>();
const byName = new Map<string, Definition>();
const warned = new Set<string>();
const claimed = new WeakSet<Definition>();

const outdated = new WeakSet<Definition>();
/**
 * The classes that were given a collection. Until a class is used, only its fields tell a reload from another model.
 */
const housed = new Map<string, Definition>();

export function noteCollection(definition: Definition): void {
  const { settings, fields } = definition;
  housed.set([settings.collection, settings.database, identityOf(definition), fields.names].join("\0"), definition);
}

/** The nameless class that `define` makes stands for a subclass that has neither been used nor declared anything. */
export function classesInUse(): Definition[] {
  const classes = [...housed.values()].flatMap((root) => {
    const family = root.family().filter(({ settings }) => settings.generation === root.settings.generation);
    const named = family.filter(({ type }) => type.name !== "");
    return (named.length > 0 ? named : [root]).filter((one) => !outdated.has(one));
  });
  return [...new Set(classes)];
}

export function knownDefinition(type: object): Definition | undefined {
  return definitions.get(type);
}

export function register(definition: Definition): Definition {
  definitions.set(definition.type, definition);
  return definition;
}

/**
 * A class that is defined again, as after a hot reload, takes over: the older class's hooks, counters and copies go.
 */
export function claim(definition: Definition, isDeclaring = false): void {
  const { type, settings, parent, namer } = definition;
  if (claimed.has(definition) || settings.collection === undefined) return;
  const key = `${identityOf(definition)}\0${settings.collection}\0${settings.database ?? ""}`;
  const older = newest.get(key);
  // Code from before a reload may still use its own class for the first time.
  if (older && (older.settings.generation ?? 0) > (settings.generation ?? Infinity)) return;
  // References that were stored before the class had the option `name` hold its JavaScript name.
  for (const name of [type.name, definition.name]) byName.set(`${name}\0${settings.collection}`, definition);
  // Every `Model.define` makes a nameless class. If it declares nothing more, it is a base, and replaces no class.
  if (type.name === "" && !isDeclaring && !namer) return;
  claimed.add(definition);
  newest.set(key, definition);
  if (older === undefined || (namer && older.namer === namer) || (parent && older.family().includes(parent))) return;
  const replaced = older.namer?.family().filter((member) => member.namer === older.namer) ?? [older];
  // What the older class's plugins declared belongs to the nameless base that `define` made for it.
  const base = older.parent;
  if (base?.isSetUp && base.type.name === "" && !base.family().includes(definition)) replaced.push(base);
  if (!namer) warnOfDroppedHooks(older, definition, key);
  for (const one of replaced) {
    forgetDeclarationsBy(one);
    outdated.add(one);
  }
}

/** A subclass is told from other models' subclasses by the nearest `name` above it. */
function identityOf({ type, namer, parent, fields, isExtension }: Definition): string {
  if (namer) return `name ${namer.givenName}`;
  if (isExtension && type.name === "") return `extension ${fields.names}`;
  let above = parent;
  while (above && !above.namer) above = above.parent;
  return `class ${type.name} ${above?.name ?? ""}`;
}

/** Two models may share a class's name, or have none. Only a hook that does not come back tells them from a reload. */
function warnOfDroppedHooks(older: Definition, newer: Definition, key: string): void {
  const sources = (): string[] => hooks.of(ownerAt(newer.target, newer.target)).map(({ fn }) => String(fn));
  const dropped = hooks.by(older).map(({ fn }) => String(fn));
  // By then the newer class has made its own declarations.
  nextTick(() => {
    const kept = dropped.length > 0 ? sources() : [];
    if (warned.has(key) || dropped.every((source) => kept.includes(source))) return;
    warned.add(key);
    warn(
      "POUTINE_MODEL_REPLACED",
      `${newer.name} has taken over from an earlier model of "${newer.settings.collection}", as after a hot reload, and dropped a hook of that one. If they are different models, give each the option name.`,
    );
  });
}

/** The class that a stored reference names. */
export function classNamed(name: string, collection: string): Definition | undefined {
  return byName.get(`${name}\0${collection}`);
}
