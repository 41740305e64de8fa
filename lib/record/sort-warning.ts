import { suggest } from "../config/nearest";
import { warn } from "../config/warning";
import { resolvePath } from "../schema/paths";
import { shortPath } from "../values/paths";
import type { Definition } from "./definition/definition";

/** For one model. Sort keys may come from requests, and must fill neither the memory nor the log. */
const MAX_WARNINGS = 20;

const warned = new WeakMap<Definition, Set<string>>();

/** A stored row may have a field that its model does not declare, so such a sort is no error. */
export function warnOfUnknownSort(definition: Definition | undefined, path: string): void {
  if (!definition?.isModel || path.startsWith("$")) return;
  const { rowFields, name } = definition;
  if (resolvePath(rowFields, path).field ?? resolvePath(rowFields, path, "key").field) return;
  const paths = warned.get(definition) ?? new Set();
  const shown = shortPath(path);
  if (paths.has(shown) || paths.size >= MAX_WARNINGS) return;
  warned.set(definition, paths.add(shown));
  const unsigned = path.slice(1);
  const fix =
    path.startsWith("-") && resolvePath(rowFields, unsigned).field
      ? ` For descending order, write desc(${JSON.stringify(unsigned)}).`
      : suggest(path, rowFields.names) || " Declare the field, or sort by another.";
  warn(
    "POUTINE_UNKNOWN_SORT",
    `${name} has no field ${JSON.stringify(shown)}, so a sort by it may order nothing.${fix}`,
  );
}
