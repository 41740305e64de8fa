import { isPlainObject } from "../../values/objects";

/** In an object that is given whole, `undefined` means that no value was given, and must not clear what was not loaded. */
export function dropUndefinedKeys(given: unknown): void {
  if (!isPlainObject(given)) return;
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined) delete given[key];
    else dropUndefinedKeys(value);
  }
}
