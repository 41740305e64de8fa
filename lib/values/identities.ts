import { hasChildren } from "./objects";

/**
 * Knows an array, or an object in one, in all its copies and forms, so that it is found again after it has moved. Each
 * tracked object has its own `Identities`, and so an item that comes from another object is new to it.
 */
export class Identities {
  readonly #tokens = new WeakMap<object, object>();

  /** Notes that `copy` stands for `original`, and returns `copy`. */
  link<T>(copy: T, original: unknown): T {
    if (typeof copy !== "object" || copy === null || typeof original !== "object" || original === null) return copy;
    let token = this.#tokens.get(original);
    if (token !== undefined && token === this.#tokens.get(copy)) return copy;
    // An object of a persisted class may stand for a stored object, but two values that are merely equal do not.
    if (!hasChildren(original) && !hasChildren(copy)) return copy;
    if (token === undefined) this.#tokens.set(original, (token = {}));
    this.#tokens.set(copy, token);
    return copy;
  }

  forget(value: unknown): void {
    this.#tokens.delete(value as object);
  }

  tokenOf(value: unknown): object | undefined {
    return this.#tokens.get(value as object);
  }

  same(left: unknown, right: unknown): boolean {
    const token = this.tokenOf(left);
    return token !== undefined && token === this.tokenOf(right);
  }
}

/** Stands for the missing array when an empty array is assigned to an unset field, as in `(tags ??= []).push(tag)`. */
export const MISSING_ARRAY: readonly unknown[] = [];
