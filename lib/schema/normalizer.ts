// `trim`, `lowercase`, `uppercase` and `normalize`: one spelling for each value that is written or looked for.
import { ConfigError } from "../errors";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { isThenable } from "../values/objects";
import { asking, type Field } from "./field";

export const NORMALIZING = ["trim", "lowercase", "uppercase", "normalize"] as const;

export const normalizes = asking(({ normalizer }) => normalizer !== undefined);

export function normalizerOf(field: Field, where: string): Field["normalizer"] {
  const { kind, trim, lowercase, uppercase, normalize } = field;
  const forText = NORMALIZING.find((option) => option !== "normalize" && field[option]);
  if (forText && kind !== "string")
    throw new ConfigError(`${where} is not a string, so it cannot have ${forText}. Give it the type String.`);
  if (lowercase && uppercase) throw new ConfigError(`${where} has both lowercase and uppercase. Keep one.`);
  if (normalize && field.fields)
    throw new ConfigError(`${where} is an object, which can be written in parts. Give normalize to its fields.`);
  if (!forText && !normalize) return undefined;

  const once = (given: unknown): unknown => {
    let value = given;
    if (trim) value = (value as string).trim();
    if (lowercase) value = (value as string).toLowerCase();
    if (uppercase) value = (value as string).toUpperCase();
    if (normalize) value = normalize(value as never);
    if (value !== undefined && !isThenable(value)) return value;
    throw new ConfigError(`The normalize of ${where} must return the value, or null, and cannot be async.`);
  };
  if (!normalize) return once;

  // A value is cast each time that it is looked at on its way to the server.
  return (given) => {
    const result = once(given);
    const value = result === null ? undefined : field.cast(result);
    if (value === undefined) return result;
    const again = once(copyValue(value));
    if (isSame(field.cast(again), value)) return value;
    throw new ConfigError(
      `The normalize of ${where} changes its own result again. For a change that must happen once, such as a hash, use a hook.`,
    );
  };
}
