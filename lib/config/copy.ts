import isPlainObject from "lodash/isPlainObject";
import { SettingError } from "./setting-error";

const MAX_DEPTH = 100;

type Rewrite = (text: string, path: string) => string;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return isPlainObject(value);
}

/**
 * Copies settings without their `undefined` properties, and passes each string through `rewrite`.
 * Buffers, functions and class instances, which driver options may hold, are kept as they are.
 */
export function copySettings(settings: object, rewrite: Rewrite = (text) => text): Record<string, unknown> {
  function copy(value: unknown, path: string[]): unknown {
    if (typeof value === "string") return rewrite(value, path.join("."));
    if (path.length > MAX_DEPTH) {
      throw new SettingError(`"${path[0]}" is nested more than ${MAX_DEPTH} levels deep, or contains itself.`);
    }
    if (Array.isArray(value)) return value.map((item, index) => copy(item, [...path, String(index)]));
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(entries.map(([key, item]) => [key, copy(item, [...path, key])]));
  }
  return copy(settings, []) as Record<string, unknown>;
}
