import { allowedToCaller } from "../behaviors/hooks/step";
import type { JoiningQuery } from "../operation/joining";
import type { Update } from "../operation/operation";
import { computingStages } from "./joins/lookup";

/** The query for an internal read of the rows that an update will choose, before its hooks and steps have run. */
export async function chosenBy(update: Update): Promise<Partial<JoiningQuery>> {
  const { related, computed, near, sort, skip, limit, multi } = update;
  const { collation, hint, let: variables } = update.options;
  return {
    ...(await allowedToCaller({ ...update, kind: "find" }, ["filter"])),
    related,
    near,
    computing: (computed ?? near) && (await computingStages(update, false)),
    sort,
    skip,
    limit: multi ? limit : 1,
    options: { collation, hint, let: variables },
  };
}
