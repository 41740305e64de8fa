// Shells and some loaders expand a reference inside a variable's value. Poutine does not, since a password may look like one.
import { ConfigError } from "../errors";
import { partsOf } from "./uri";
import { warnOnce } from "./warning";

/** `${NAME}`, or `$NAME` in capitals where it is a whole part of the value. */
const REFERENCE = /\$\{([A-Za-z_]\w*)(?::?[-?][^}]*)?\}|(?<=^|[/:@,=])\$([A-Z_][A-Z\d_]*)(?=$|[/:@,?&])/g;

/** An error where the value cannot work, and otherwise a warning. `place` says where the variable is set. */
export function reportUnexpanded(variable: string, value: string, place: string): void {
  const references = [...value.matchAll(REFERENCE)].map(([whole, braced]) => (braced ? `\${${braced}}` : whole));
  if (references.length === 0) return;
  const message =
    `${place}: the value of ${variable} has ${[...new Set(references)].join(", ")}, but a variable's value is not expanded. ` +
    `Write the value out, or put the references into the configuration's own settings.`;
  const uri = partsOf(value.replace(REFERENCE, "$"));
  if (uri && `${uri.hosts}${uri.path}`.includes("$")) throw new ConfigError(message);
  warnOnce("POUTINE_UNEXPANDED_REFERENCE", message);
}
