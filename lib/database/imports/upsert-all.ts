import { Readable } from "node:stream";
import { viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { ofTenant } from "../../behaviors/tenants/tenant";
import { QueryError } from "../../errors";
import { keepingDatabase } from "../../operation/databases";
import { contextOf } from "../../operation/hook-context";
import type { Source } from "../../operation/operation";
import { checkOptions, anything, functionOf, type Rules, WRITE_RULES, flag } from "../../query/options";
import { hasWindow } from "../../query/query";
import { definitionIn } from "../../record/definition/definition";
import type { UpsertAllOptions } from "../../types/writes";
import { describe } from "../../values/objects";
import { fieldPaths } from "../../values/paths";
import { asCall, QUERY, SOURCE } from "../chain";
import { splitOptions } from "../write-options";
import { Import, type Rows } from "./import";
import { RowRequests } from "./row-request";

const { collation: _collation, hint: _hint, ...SHARED_RULES } = WRITE_RULES;

const RULES: Rules = {
  ...SHARED_RULES,
  timestamps: flag,
  by: anything,
  onProgress: (given) => functionOf(given, `"onProgress" of upsertAll`),
};

export const upsertAll = asCall("upsertAll(rows, { by })", 2, ({ [SOURCE]: through, [QUERY]: scoped }, rows, given) => {
  const { by = [], onProgress, ...options } = checkOptions<Partial<UpsertAllOptions>>(given, RULES, "upsertAll");
  const keys = [...new Set(fieldPaths([by], `"by" of upsertAll`))];
  if (keys.length === 0)
    throw new QueryError(`upsertAll needs the fields that identify a row: upsertAll(rows, { by: "sku" }).`);
  if (hasWindow(scoped) || scoped.sort.length > 0)
    throw new QueryError("upsertAll cannot honour a sort, skip or limit. Leave those out.");
  const source = keepingDatabase(through);
  const query = { ...splitOptions(scoped, options, "bulk", "upsertAll")[0], context: contextOf(scoped) };
  // What would refuse every row is no fault of any row.
  const { name, settings } = definitionIn(source) ?? {};
  if (settings?.viewOn !== undefined)
    throw new QueryError(`${name} is a view, which is read-only. Write to "${settings.viewOn}" instead.`);
  ofTenant({ ...viewpointOf(source), context: query.context });
  const job = new Import(source, query, new RowRequests(source, query, keys), onProgress);
  return source.handle.pool.activity.track(job.run(readable(source, rows)));
});

/** The generators and streams that a transaction has read before it was rolled back. */
const spent = new WeakSet<object>();

function readable({ handle }: Source, rows: unknown): Rows {
  if (typeof rows !== "object" || rows === null || !(Symbol.asyncIterator in rows || Symbol.iterator in rows))
    throw new QueryError(`upsertAll takes an array or an async iterable of rows, but got ${describe(rows)}.`);
  if (spent.has(rows)) {
    throw new QueryError(
      "A transaction that was rolled back has read these rows, and they cannot be read twice. Open the source inside the transaction's function.",
    );
  }
  if ("next" in rows || rows instanceof Readable) handle.uncommitted?.onRollback.push(() => spent.add(rows));
  return rows as Rows;
}
