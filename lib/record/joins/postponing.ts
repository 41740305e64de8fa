// A join costs a lookup for each row, so it runs after the filters, sorts and limits that do not depend on it.

import type { Document } from "mongodb";
import { type Joining, joiningIn, pathsOfWay } from "../../operation/joining";
import { WHOLE } from "../../query/pipeline";
import { filterReferences, WHOLE_ROW } from "../../query/references";
import { isMap, isPlainObject } from "../../values/objects";
import { headOf } from "../../values/paths";

export function withJoinsPostponed(given: readonly Document[]): Document[] {
  const stages = [...given];
  for (let place = stages.length - 1; place >= 0; place--) {
    const joining = joiningIn(stages[place]);
    if (joining === undefined) continue;
    const [stage] = stages.splice(place, 1);
    const blocked = stages.findIndex((later, at) => at >= place && !isIndependent(later, joining, stages[at + 1]));
    let end = blocked < 0 ? stages.length : blocked;
    if ("$count" in (stages[end] ?? {})) continue;
    // Passing only other joins would gain nothing, and change the order of the rows' fields.
    while (end > place && joiningIn(stages[end - 1])) end--;
    stages.splice(end, 0, stage);
  }
  return stages;
}

function isIndependent(stage: Document, joining: Joining, next: Document | undefined): boolean {
  const isElsewhere = (path: string): boolean => path !== WHOLE_ROW && headOf(path) !== joining.name;
  const other = joiningIn(stage);
  if (other) return [other.name, ...pathsOf(other)].every(isElsewhere) && !pathsOf(joining).includes(other.name);
  if (isPlainObject(stage.$match)) return filterReferences(stage.$match).every(({ path }) => isElsewhere(path));
  if (stage.$sort)
    return (isMap(stage.$sort) ? [...stage.$sort.keys()].map(String) : Object.keys(stage.$sort)).every(isElsewhere);
  // A row that breaks a sort's ties does so with or without what is joined to it.
  if (stage.$set?.[WHOLE]) return next !== undefined && isIndependent(next, joining, undefined);
  return "$skip" in stage || "$limit" in stage || stage.$unset === WHOLE;
}

function pathsOf({ ways }: Joining): string[] {
  return ways.flatMap(pathsOfWay).map(headOf);
}
