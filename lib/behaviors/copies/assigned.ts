// A holder's write that assigns a copy gets a fresh copy: the assigned instance may be stale, or partly loaded.
import union from "lodash/union";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { failedAfterStoring, partlyApplied, withoutStored } from "../../operation/failure";
import { forFilter, performInternal, sourceBeside } from "../../operation/internal";
import type { Handler, Insert, Next, Operation, Source, Step, Update } from "../../operation/operation";
import { runSteps } from "../../operation/perform";
import type { Result } from "../../operation/result";
import { ignore } from "../../pool/lender";
import { isReplacement } from "../../query/change";
import { equalitiesOf } from "../../query/upsert";
import { keyOf } from "../../values/equality";
import { hasUnwritable } from "../../values/unwritable";
import { noteStored } from "../receipt";
import { viewpointOf } from "../soft-delete/visible-rows";
import { byTenant, mixedTenantsKey } from "../tenants/following";
import { asTenant, tenancyOf } from "../tenants/tenant";
import { changedAmong, copyOf, type Embedding, readOriginals, refresh } from "./copies";
import { idsIn, visibleTo, withId } from "./named";
import { onHolders } from "./steps";

type Assigning = Insert | Update;

export function assignedCopiesStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "insert" && operation.kind !== "update") return undefined;
  const assigned = onHolders.on(operation).filter((embedding) => idsIn(embedding, valuesIn(operation)).length > 0);
  const steps = assigned.map(
    (embedding): Step =>
      () =>
      (next) =>
        assign(embedding, operation, next),
  );
  return steps.length > 0 ? (next) => runSteps(steps, operation, next) : undefined;
}

function valuesIn(write: Assigning): Document[] {
  if (write.kind === "insert") return write.documents;
  const { $set = {}, $setOnInsert = {} } = write.change as Document;
  return isReplacement(write.change) ? [write.change] : [$set, $setOnInsert];
}

async function assign(embedding: Embedding, operation: Assigning, next: Next): Promise<Result> {
  const checks: (() => Promise<void>)[] = [];
  for (const [values, context] of await valuesByTenant(embedding, operation))
    checks.push(await fill(embedding, { ...operation, context }, values));
  const verify = async (): Promise<void> => {
    for (const check of checks) await check();
  };
  const transaction = operation.handle.uncommitted;
  transaction?.afterCommit.push(verify);
  if (transaction) return noteStored(operation, await next(operation));
  const result = await next(operation).catch(async (error: unknown) => {
    // A write that fails may have stored some of its rows, and only its own error says which.
    await verify().catch(ignore);
    throw error;
  });
  noteStored(operation, result);
  await verify().catch((error: unknown) => {
    if (operation.kind === "insert") throw failedAfterStoring(error, operation, [...operation.given.keys()]);
    throw withoutStored(partlyApplied(error, operation));
  });
  return result;
}

/** Puts fresh copies into the values. Returns the check to make once they are stored. */
async function fill(embedding: Embedding, holders: Source, assigned: Document[]): Promise<() => Promise<void>> {
  const { at, holder, original } = embedding;
  const originals = sourceBeside(holders, original, holder);
  const named = (await visibleTo(holders, originals, idsIn(embedding, assigned))).map(withId);
  const rows = await readOriginals(embedding, originals, named);
  for (const values of assigned) {
    const row = rows.get(keyOf(idsIn(embedding, [values])[0] ?? null));
    if (row) values[at] = copyOf(embedding, row);
  }
  // An original that changed meanwhile may have looked for its copies before this copy was stored.
  return async () => {
    const changed = changedAmong(named, rows, await readOriginals(embedding, originals, named));
    // An insert stores only the nearest writable value in place of a value that the driver cannot write.
    const stale = union(
      changed,
      named.filter(({ _id }) => hasUnwritable(rows.get(keyOf(_id)))),
    );
    if (stale.length > 0) await refresh(embedding, originals, stale);
  };
}

/** Under `allTenants()`, a copy is still made of what its holder's own tenant can see. */
async function valuesByTenant(
  { original, holder, at }: Embedding,
  write: Assigning,
): Promise<[Document[], Document | undefined][]> {
  const [key, values] = [mixedTenantsKey(write), valuesIn(write)];
  if (key === undefined || !tenancyOf(viewpointOf(sourceBeside(write, original, holder))))
    return [[values, write.context]];
  if (write.kind === "insert") return byTenant(values, write.context, (document) => document[key]);
  const [tenant, ...others] = await tenantsAfter(write, key);
  if (others.length === 0) return [[values, asTenant(write.context, tenant)]];
  throw new QueryError(
    `This write would give rows of several tenants the same copy in "${at}", whose original belongs to one. Narrow it to one tenant's rows.`,
  );
}

async function tenantsAfter(update: Update, key: string): Promise<unknown[]> {
  const [set, setOnInsert] = valuesIn(update);
  const named = set[key] ?? equalitiesOf(update.filter).find(([path]) => path === key)?.[1];
  if (named !== undefined) return [named];
  const options = { ...forFilter(update.options), collation: update.options.collation };
  const { value } = await performInternal(update, { filter: update.filter, options }, { kind: "distinct", field: key });
  return (value as unknown[]).length > 0 ? (value as unknown[]) : [setOnInsert?.[key]];
}
