import { MongoServerError } from "mongodb";
import { performInternal } from "../operation/internal";
import type { Request, Source } from "../operation/operation";
import { isOf } from "../pool/error-classes";
import { isConnectionLoss, rootError } from "../pool/failover";
import { ignore } from "../pool/lender";
import { isUnconfirmed } from "../pool/outcome";
import { dropping, type PlannedAction } from "./actions";

/** IndexNotFound and NamespaceExists: another process that starts at the same time has done it first. */
const DONE_ALREADY: unknown[] = [27, 48];
/** Another process has dropped the index while it was being built. */
const BUILD_ABORTED = 276;
const MAX_BUILDS = 3;

export async function carryOut(source: Source, action: PlannedAction): Promise<void> {
  const { waitsFor, request, collection, shardKey } = action;
  const there = { ...source, target: { collection }, ...(shardKey && { database: "admin" }) };
  if (waitsFor) await send(there, waitsFor);
  try {
    await send(there, request);
  } catch (error) {
    // The shards whose rows were fit have the index now, and the next sync would take it for complete.
    if (request.kind === "index" && source.handle.pool.connection.servers.hasRouters && isOverRows(error))
      await send(there, dropping(collection, String(request.index.name)).request).catch(ignore);
    throw error;
  }
}

async function send(source: Source, request: Request, attempt = 1): Promise<void> {
  try {
    await performInternal(source, {}, request);
  } catch (error) {
    const code = isOf(error, MongoServerError) ? error.code : undefined;
    if (code === BUILD_ABORTED && attempt < MAX_BUILDS) return send(source, request, attempt + 1);
    if (!DONE_ALREADY.includes(code)) throw error;
  }
}

/** True where the server has answered that it did not do a step. */
export function isRefusal(error: unknown): boolean {
  const root = rootError(error);
  return isOf(root, MongoServerError) && !isConnectionLoss(root) && !isUnconfirmed(root);
}

/** True where the server took an index, and then could not build it of the rows. */
function isOverRows(error: unknown): boolean {
  return isRefusal(error) && (rootError(error) as Error).message.includes("Index build failed");
}
