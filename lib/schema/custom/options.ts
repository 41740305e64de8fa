// The options of a field whose type `fieldType` made.
import { ConfigError } from "../../errors";
import type { FieldOptions } from "../../types/fields";
import { describe } from "../../values/objects";
import type { Field } from "../field";
import { holdsIncomparable, notComparable } from "./comparing";

/** `min` and `max` are given as values of the type, and kept as stored values, which is how the server orders them. */
export function storedBounds(field: Field, bounds: object, where: string): Pick<FieldOptions, "min" | "max"> {
  const entries = Object.entries(bounds).filter(([, bound]) => bound !== undefined);
  const stored = entries.map(([option, bound]) => {
    if (holdsIncomparable(field) || !(field.numeric || field.kind === "date")) {
      throw new ConfigError(
        `${where} cannot have ${option}, which needs a comparable type that is stored as a number or a date. Use validate.`,
      );
    }
    const live = bound === null ? undefined : field.cast(bound);
    const size = live === undefined ? NaN : field.sizeOf?.(live);
    if (!Number.isNaN(size)) return [option, size];
    throw new ConfigError(`${where} has ${describe(bound)} as its ${option}, which must be ${field.expected}.`);
  });
  return Object.fromEntries(stored);
}

export function refuseUnfitOptions(field: Field, where: string): void {
  const forText = (["match", "trim", "lowercase", "uppercase"] as const).find((option) => field[option]);
  if (field.custom && forText) {
    const instead = forText === "match" ? "validate" : "normalize";
    throw new ConfigError(
      `${where} has the type ${field.typeName}, so it cannot have ${forText}. Use ${instead}, or the type's cast.`,
    );
  }
  const comparing = (["unique", "index", "immutable"] as const).find((option) => field[option]);
  if (comparing && holdsIncomparable(field))
    throw new ConfigError(`${where} ${notComparable(field, `the option ${comparing}`)}`);
}
