import type { Lookup } from "./environment";
import { SettingError } from "./setting-error";

// An escape, a whole reference, or the start of a broken one.
const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-((?:(?!\$\{)[^}])*))?\}|\$\{/g;

/** Replaces `${VAR}` and `${VAR:-fallback}`, once: what a variable holds is never expanded again. */
export function expand(text: string, setting: string, lookup: Lookup): string {
  return text.replace(REFERENCE, (match, variable: string | undefined, fallback: string | undefined) => {
    if (match === "$${") return "${";
    if (variable === undefined) {
      throw new SettingError(
        `"${setting}" has a "\${" that starts neither \${VAR} nor \${VAR:-fallback}. For a literal one, write "$\${".`,
      );
    }
    const value = lookup(variable);
    if (fallback !== undefined) return value || fallback;
    if (value !== undefined) return value;
    throw new SettingError(`"${setting}" needs the variable ${variable}. Set it in the environment or in .env.`);
  });
}
