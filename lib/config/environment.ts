import { EnvFile } from "./env-file";

export type Lookup = (variable: string) => string | undefined;

/** Looks variables up in the environment, then in `.env`, which is read only if one is missing. */
export function environment(): Lookup {
  let file: EnvFile | undefined;
  return (variable) =>
    Object.hasOwn(process.env, variable) ? process.env[variable] : (file ??= new EnvFile()).get(variable);
}
