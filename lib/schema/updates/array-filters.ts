import type { Document } from "mongodb";
import { castFilter } from "../cast-filter";
import { FieldTable } from "../field";
import { type Marks, resolvePath } from "../paths";

/** For `items.$[e].qty`, gives `e` the path `items.$[e]`. */
export function arrayFilterPaths(change: Document): Map<string, string> {
  const paths = Object.values<Document>(change).flatMap((fields) => Object.keys(fields));
  return new Map(
    paths.flatMap((path) =>
      [...path.matchAll(/\$\[(\w+)\]/g)].map((match) => [match[1], path.slice(0, match.index) + match[0]] as const),
    ),
  );
}

/** Casts each filter as if its identifier were a field that holds one item. */
export function castArrayFilters(
  table: FieldTable,
  change: Document,
  filters: readonly Document[],
  marks: Marks,
): Document[] {
  const items = [...arrayFilterPaths(change)].flatMap(([name, path]) => {
    const { field } = resolvePath(table, path, "key", marks);
    return field ? [{ ...field, name, key: name }] : [];
  });
  return filters.map((filter) => castFilter(new FieldTable(items), filter));
}
