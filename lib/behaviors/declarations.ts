import { defaultName } from "../config/registry";
import type { Issued, Source } from "../operation/operation";
import type { Target } from "../operation/target";

/** The collection that a declaration belongs to. With no configuration named, it follows the default configuration. */
export interface Owner {
  readonly configuration: string | undefined;
  readonly collection: string;
  /** The class that made the declaration, which also applies when that class is used on another configuration. */
  readonly declarer?: object;
}

interface Entry<T> {
  readonly owner: Owner;
  readonly key: string | undefined;
  readonly value: T;
}

const NONE: readonly never[] = [];
const registries: Declarations<unknown>[] = [];

export function ownerOf({ handle, target }: Source): Owner {
  const declarer = handle.configuration === target.home ? target.definition : undefined;
  return { configuration: handle.configuration, collection: target.collection, declarer };
}

/** One behaviour's declarations, for each configuration and collection. */
export class Declarations<T> {
  readonly #entries = new Map<string, readonly Entry<T>[]>();

  /** A class that is defined again takes its declarations with it, unless they are `lasting`. */
  constructor(readonly lasting = false) {
    registries.push(this);
  }

  get isEmpty(): boolean {
    return this.#entries.size === 0;
  }

  /** Replaces a declaration with the same key in place. Returns a function that removes the new declaration. */
  add(owner: Owner, value: T, key?: string): () => void {
    const entry = { owner, key, value };
    const entries = this.#entries.get(owner.collection) ?? [];
    const place = entries.findIndex(
      (other) => key !== undefined && other.key === key && sameConfiguration(other.owner, owner),
    );
    this.#entries.set(owner.collection, place < 0 ? [...entries, entry] : entries.with(place, entry));
    return () => this.remove((other) => other === value);
  }

  /** The declarations that hold for an operation, in the order they were made. */
  on({ target, pool }: Pick<Issued, "target" | "pool">): readonly T[] {
    const entries = this.#entries.get(target.collection);
    if (entries === undefined) return NONE;
    const holds = ({ configuration, declarer }: Owner): boolean =>
      (configuration ?? defaultName()) === pool.name ||
      (declarer !== undefined && target.definition !== undefined && configuration === target.home);
    return entries.filter(({ owner }) => holds(owner)).map(({ value }) => value);
  }

  of(owner: Owner): T[] {
    const entries = this.#entries.get(owner.collection) ?? [];
    return entries.filter((entry) => sameConfiguration(entry.owner, owner)).map(({ value }) => value);
  }

  /** The declaration that one with this key would replace. */
  keyed(owner: Owner, key: string): T | undefined {
    return this.#entries
      .get(owner.collection)
      ?.find((entry) => entry.key === key && sameConfiguration(entry.owner, owner))?.value;
  }

  by(declarer: object): T[] {
    return [...this.#entries.values()]
      .flat()
      .flatMap(({ owner, value }) => (owner.declarer === declarer ? [value] : []));
  }

  remove(chosen: (value: T, owner: Owner) => boolean): void {
    for (const [collection, entries] of this.#entries) {
      const kept = entries.filter(({ value, owner }) => !chosen(value, owner));
      if (kept.length > 0) this.#entries.set(collection, kept);
      else this.#entries.delete(collection);
    }
  }
}

export function forgetDeclarationsBy(declarer: object): void {
  for (const registry of registries) if (!registry.lasting) registry.remove((_, owner) => owner.declarer === declarer);
}

/** For specs: back to the state of a new process. */
export function forgetDeclarations(): void {
  for (const registry of registries) registry.remove(() => true);
}

function sameConfiguration(left: Owner, right: Owner): boolean {
  return (left.configuration ?? defaultName()) === (right.configuration ?? defaultName());
}

/** Both ends of a counter or copy belong to the class that declared it, and go only when that class is defined again. */
export function ownerAt({ home, collection }: Target, { definition }: Target): Owner {
  return { configuration: home, collection, declarer: definition };
}
