// Finds the author of a caller's write, and keeps the stamps out of callers' reach.
import { QueryError } from "../../errors";
import {
  type Handler,
  immediate,
  isRowWrite,
  type Issued,
  type Operation,
  returnsRows,
} from "../../operation/operation";
import { writtenPaths } from "../../query/change";
import type { AuthorOf } from "../../types/trail";
import { copyDocument } from "../../values/checked-copy";
import { isWithin } from "../../values/paths";
import { Declarations, type Owner } from "../declarations";
import { AUDIT } from "./stamps";

const declared = new Declarations<AuthorOf>(true);

export function declareAudit(owner: Owner, authorOf: AuthorOf): void {
  declared.add(owner, authorOf, "audit");
}

export function isAudited(where: Pick<Issued, "target" | "pool">): boolean {
  return !declared.isEmpty && declared.on(where).length > 0;
}

/** It follows the hooks, which may add to the context. A counter's or a copy's update skips it, and so has no author. */
export function authorStep(operation: Operation): Handler | undefined {
  if (!isRowWrite(operation) || !isAudited(operation)) return undefined;
  return async (next) => {
    if (operation.kind === "update" && writtenPaths(operation.change)?.some((path) => isWithin(path, AUDIT))) {
      throw new QueryError(
        `"${AUDIT}" of "${operation.target.collection}" is written by the library. Leave it out of the change.`,
      );
    }
    const given = await declared.on(operation).at(-1)?.({ ...operation.context });
    const { by = null } = copyDocument({ by: given });
    return next({ ...operation, author: by === null ? {} : { by } });
  };
}

/** The steps after it, which archive the rows, are the only ones that see a stamp. */
export function hideStampsStep(operation: Operation): Handler | undefined {
  if ((!returnsRows(operation) && operation.kind !== "aggregate") || !isAudited(operation)) return undefined;
  return immediate((next) => next({ ...operation, omit: [...operation.omit, AUDIT] }));
}
