// Reads all of a collection's rows as they are stored: past hooks, roles, soft delete and tenants.
import type { Document } from "mongodb";
import { viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { byTenant } from "../../behaviors/tenants/following";
import { acrossTenants, tenancyOf } from "../../behaviors/tenants/tenant";
import { performInternal } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { batchesIn } from "../../operation/result";
import type { Target } from "../../operation/target";
import { isWithin } from "../../values/paths";
import { type Definition, definitionIn } from "../../record/definition/definition";

const ROWS_PER_BATCH = 1000;

export interface Batch {
  readonly rows: readonly Document[];
  /** The rows' collection, as their tenant reaches it. A key reaches only what lies beside this source. */
  readonly source: Source;
}

interface Scan {
  readonly filter?: Document;
  readonly fields?: readonly string[];
  readonly batchSize?: number;
}

export async function* batchesOfRows(
  target: Target,
  { filter = {}, fields, batchSize = ROWS_PER_BATCH }: Scan,
): AsyncGenerator<Batch> {
  const source = { ...classAt(target).source, context: acrossTenants({}) };
  const tenant = tenantKeyOf(target);
  const paths = fields && [...new Set([...fields, ...(tenant === undefined ? [] : [tenant])])];
  const query = {
    filter,
    fields: paths?.filter((path) => !paths.some((outer) => outer !== path && isWithin(path, outer))),
    // Each tenant of a batch costs a query of its own.
    sort: tenant === undefined ? [] : [[tenant, 1] as const],
    options: { batchSize },
  };
  for await (const all of batchesIn(await performInternal(source, query, { kind: "find", streamed: true }))) {
    if (tenant === undefined) yield { rows: all, source };
    else
      for (const [rows, context] of byTenant(all, {}, (row) => row[tenant]))
        yield { rows, source: { ...source, context } };
  }
}

export function classAt(target: Target): Definition {
  return definitionIn({ target }) as Definition;
}

export function tenantKeyOf(target: Target): string | undefined {
  return tenancyOf(viewpointOf(classAt(target).source))?.key;
}

/** A text that two targets share if they are the same collection. */
export function placeOf(target: Target): string {
  return `${classAt(target).source.handle.pool.name}\0${target.collection}`;
}
