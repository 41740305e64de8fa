// Readers of one setting each. They give `undefined` for one that is absent, null or blank, and never quote a value:
// a password may have been put in the wrong place.
import { suggest } from "./nearest";
import type { SettingName, Written } from "./options";
import { SettingError } from "./setting-error";

/** Also the longest delay that a timer accepts. */
const MAX_INT32 = 2 ** 31 - 1;

const FLAGS = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

export function verbatim(written: Written, setting: SettingName): string | undefined {
  const value = written[setting] ?? "";
  if (typeof value !== "string") throw new SettingError(`"${setting}" must be a string. Put it in quotes.`);
  return value || undefined;
}

export function text(written: Written, setting: SettingName): string | undefined {
  return verbatim(written, setting)?.trim() || undefined;
}

/** For a setting whose default is another database, which an empty variable or a null must not select. */
export function filledText(written: Written, setting: SettingName): string | undefined {
  const value = text(written, setting);
  if (value === undefined && written[setting] !== undefined) {
    throw new SettingError(`"${setting}" is empty. Give it (or its variable) a value, or leave the setting out.`);
  }
  return value;
}

export function wholeNumber(written: Written, setting: SettingName, max = MAX_INT32): number | undefined {
  const digits = scalar(written[setting]);
  if (digits === "") return undefined;
  const value = Number(digits);
  if (/^\d+$/.test(digits) && value >= 1 && value <= max) return value;
  throw new SettingError(`"${setting}" must be a whole number from 1 to ${max}, in plain digits.`);
}

export function flag(written: Written, setting: SettingName): boolean | undefined {
  const word = scalar(written[setting]).toLowerCase();
  if (word === "" || FLAGS.has(word)) return FLAGS.get(word);
  throw new SettingError(`"${setting}" must be true or false.`);
}

export function oneOf<T extends string>(written: Written, setting: SettingName, known: readonly T[]): T | undefined {
  const word = text(written, setting);
  if (word === undefined || known.includes(word as T)) return word as T | undefined;
  throw new SettingError(`"${setting}" must be one of ${known.join(", ")}.${suggest(word, known)}`);
}

/** An object or a list gives a word that no reader accepts. */
function scalar(value: unknown): string {
  if (value === undefined || value === null) return "";
  return typeof value === "object" ? "object" : String(value).trim();
}
