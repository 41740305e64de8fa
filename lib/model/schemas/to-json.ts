import type { Sent } from "../../types/sent";

/**
 * Returns what `JSON.stringify` would send of a value, parsed again, with its exact type. It takes an instance, a plain
 * row, a list or a page. A bigint, on which `JSON.stringify` throws, becomes a string.
 *
 * @example
 * ```ts
 * const { items } = toJson(await Post.paginate({ page: 1 }));
 * const ids: string[] = items.map((post) => post._id);
 * ```
 */
export function toJson<V>(value: V): Sent<V> {
  const text = JSON.stringify(value, (_, one: unknown) => (typeof one === "bigint" ? String(one) : one));
  return text === undefined ? (undefined as Sent<V>) : JSON.parse(text);
}
