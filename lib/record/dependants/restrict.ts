import type { Document } from "mongodb";
import { dependencies, type Dependency } from "../../behaviors/dependencies";
import { deletionKey, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { VetoError } from "../../errors";
import type { Cascade, Source } from "../../operation/operation";
import { idsOf } from "../../operation/row-identity";
import { rowsToFollow, pointingAt, sourceOfDependants, whileWaiting } from "./rows";

/** Goes down the cascades that a removal of these rows would set off, and refuses it if any row on the way is needed. */
export function refuseIfNeeded(
  parents: Source,
  rows: readonly Document[],
  cascade: Cascade,
  marks: boolean,
): Promise<void> {
  return whileWaiting(cascade, parents, rows, async () => {
    for (const dependency of dependencies.on(viewpointOf(parents))) {
      const source = sourceOfDependants(parents, dependency);
      const filter = pointingAt(dependency, idsOf(rows));
      if (dependency.onRemove === "restrict") {
        for await (const some of rowsToFollow(source, { filter }, cascade))
          if (some.length > 0) throw veto(parents, dependency);
      }
      const isSoft = deletionKey(viewpointOf(source)) !== undefined;
      if (dependency.onRemove !== "cascade" || (marks && !isSoft) || !mayBeRestricted(source)) continue;
      const query = { filter, deleted: cascade.purges ? "with" : undefined } as const;
      for await (const some of rowsToFollow(source, query, cascade))
        await refuseIfNeeded(source, some, cascade, isSoft && !cascade.purges);
    }
  });
}

export function mayBeRestricted(parents: Source, seen = new Set<Dependency>()): boolean {
  return dependencies.on(viewpointOf(parents)).some((dependency) => {
    if (dependency.onRemove !== "cascade") return dependency.onRemove === "restrict";
    return !seen.has(dependency) && mayBeRestricted(sourceOfDependants(parents, dependency), seen.add(dependency));
  });
}

function veto({ target }: Source, { dependant, key }: Dependency): VetoError {
  return new VetoError(
    `A row of "${target.collection}" cannot be removed while rows of "${dependant.collection}" point at it by "${key}". Remove or change those first. Nothing was removed.`,
  );
}
