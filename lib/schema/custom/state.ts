// Tells whether two live values are equal where their stored forms cannot, as under a random nonce.
import { types } from "node:util";
import { copyValue, isPlainData } from "../../values/copy";

/**
 * Returns all that `store` reads from an object: its properties, and the results of its methods. That decides what is
 * stored, and it shows even the state in private members. Returns `undefined` unless all of it is plain data.
 */
export function stateReadBy(store: (live: unknown) => unknown, live: object): unknown {
  if (types.isSet(live)) return isPlainData([...live]) ? [...live] : undefined;
  const reads: unknown[] = [];
  const note = (value: unknown): unknown => (reads.push(copyValue(value)), value);
  const get = (_: object, key: string | symbol): unknown => {
    const member: unknown = Reflect.get(live, key);
    if (key === "constructor") return member;
    note(String(key));
    return typeof member === "function" ? (...args: unknown[]) => note(member.apply(live, args)) : note(member);
  };
  store(new Proxy(live, { get }));
  return reads.length > 0 && isPlainData(reads) ? reads : undefined;
}
