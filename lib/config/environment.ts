import { EnvFile } from "./env-file";
import { reportUnexpanded } from "./unexpanded";
import { partsOf } from "./uri";

export type Lookup = (variable: string) => string | undefined;

/** Looks variables up in the environment, then in `.env`, which is read only if one is missing. */
export function environment(): Lookup {
  let file: EnvFile | undefined;
  return (variable) =>
    Object.hasOwn(process.env, variable) ? fromProcess(variable) : (file ??= new EnvFile()).get(variable);
}

/** `node --env-file` and Docker pass a file's references on as they stand. Only in a URI can a meant "$" be escaped. */
function fromProcess(variable: string): string | undefined {
  const value = process.env[variable];
  if (value && partsOf(value)) reportUnexpanded(variable, value, "In the environment");
  return value;
}
