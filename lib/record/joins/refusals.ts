// What a join on the server cannot honour. Each would otherwise give other rows than the related model's own `all()`.

import type { CollationOptions } from "mongodb";
import { choose, hooks } from "../../behaviors/hooks/list";
import { QueryError } from "../../errors";
import { type Joining, joiningIn, type Way } from "../../operation/joining";
import type { Filtered, Find } from "../../operation/operation";
import type { Join } from "../../operation/related";
import { needsFind, uses } from "../../query/filters";
import { resolvePath } from "../../schema/paths";
import { isSame } from "../../values/equality";
import { isContainer } from "../../values/objects";
import { type Definition, definitionIn } from "../definition/definition";

const INSTEAD = "Use include, which loads the related rows in a query of their own.";

/** `then` is what the join does with the related rows. */
export function refuseUnjoinable(
  join: Join,
  related: Find,
  outer: Filtered,
  then: Pick<Joining, "gives"> & Pick<Way, "stages"> & { sortedPaths: string[] },
): void {
  const { gives, stages = [], sortedPaths } = then;
  const { name } = definitionIn(related) ?? {};
  const refuse = (why: string, fix = INSTEAD): never => {
    throw new QueryError(`${name} cannot be joined here, since ${why}. ${fix}`);
  };
  if (related.pool !== outer.pool)
    refuse(`it is in the configuration "${related.pool.name}", and the server joins only within one database`);
  if (needsFind(related.filter) || uses(related.filter, ["$text"]) || related.slices)
    refuse("the server takes no search, near, $where, slice or elemMatch inside a join");
  const mayBeText = (path: string): boolean => {
    const { field } = resolvePath((definitionIn(related) as Definition).rowFields, path, "key");
    return !field || !(field.numeric || ["objectId", "date", "boolean"].includes(field.kind));
  };
  const isOrdered = gives !== "count" && !(join.takes === "first" && join.farKey === "_id");
  const compared = [join.farKey, ...(isOrdered ? related.sort.map(([path]) => path) : []), ...sortedPaths];
  const comparesText =
    compared.some(mayBeText) || holdsText(related.filter) || stages.some((stage) => !joiningIn(stage));
  if (comparesText && !isSame(collationOf(related), collationOf(outer)))
    refuse("its collation is another, and the server compares all of a pipeline's text by one collation");
  if (gives === "count") return;
  // The token of a scroll holds the sort keys.
  const showsValues = gives !== "sortKeys" || (outer.kind === "find" && outer.keyset !== undefined);
  const changesRows = choose(hooks.on(related), related).some(
    ({ hook }) => hook.event === "load" || (showsValues && hook.kind === "after" && hook.event === "find"),
  );
  if (changesRows)
    refuse(
      `it has a load transform or an after("find") hook, which the server cannot run on its rows`,
      `${INSTEAD} Or leave the hook out, with hooks() in the function that narrows the join.`,
    );
}

/** The collation under which an operation's text is compared. */
export function collationOf(operation: Filtered): CollationOptions {
  return operation.options.collation ?? { locale: "simple", ...definitionIn(operation)?.settings.collation };
}

function holdsText(value: unknown): boolean {
  return typeof value === "string" || (isContainer(value) && Object.values(value).some(holdsText));
}
