// What a join on the server cannot honour. Each would otherwise give other rows than the related model's own `all()`.

import { choose, hooks } from "../../behaviors/hooks/list";
import { QueryError } from "../../errors";
import type { Joining } from "../../operation/joining";
import type { Filtered, Find } from "../../operation/operation";
import type { Join } from "../../operation/related";
import { needsFind, uses } from "../../query/filters";
import type { Field } from "../../schema/field";
import { isSame } from "../../values/equality";
import { isContainer } from "../../values/objects";
import { definitionIn } from "../definition/definition";

const INSTEAD = "Use include, which loads the related rows in a query of their own.";

export function refuseUnjoinable(join: Join, related: Find, outer: Filtered, gives: Joining["gives"]): void {
  const { name } = definitionIn(related) ?? {};
  const refuse = (why: string, fix = INSTEAD): never => {
    throw new QueryError(`${name} cannot be joined here, since ${why}. ${fix}`);
  };
  if (related.pool !== outer.pool)
    refuse(`it is in the configuration "${related.pool.name}", and the server joins only within one database`);
  if (needsFind(related.filter) || uses(related.filter, ["$text"]) || related.slices)
    refuse("the server takes no search, near, $where, slice or elemMatch inside a join");
  const comparesText = (join.to as Field).kind !== "objectId" || holdsText(related.filter) || related.sort.length > 0;
  if (comparesText && !isSame(collationOf(related), collationOf(outer)))
    refuse("its collation is another, and the server compares all of a pipeline's text by one collation");
  if (gives === "count") return;
  const changesRows = choose(hooks.on(related), related).some(
    ({ hook }) => hook.event === "load" || (gives !== "sortKeys" && hook.kind === "after" && hook.event === "find"),
  );
  if (changesRows)
    refuse(
      `it has a load transform or an after("find") hook, which the server cannot run on its rows`,
      `${INSTEAD} Or leave the hook out, with hooks() in the function that narrows the join.`,
    );
}

function collationOf(operation: Filtered): unknown {
  return operation.options.collation ?? definitionIn(operation)?.settings.collation;
}

function holdsText(value: unknown): boolean {
  return typeof value === "string" || (isContainer(value) && Object.values(value).some(holdsText));
}
