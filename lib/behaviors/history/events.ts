// Works out, from the states of one row, what each write was and who made it.
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import type { Find } from "../../operation/operation";
import { isAudited } from "./audit";
import { isOfRemoval, versionOf } from "./entries";
import { AUDIT, type RemovalNote, removalNoteIn, type Stamp, stampIn } from "./stamps";

/** What is known of one state of a row, beside its values. */
export interface StateFacts {
  readonly version: number;
  readonly isNew: boolean;
  readonly stamp: Stamp | undefined;
  readonly isRemoved: boolean;
  readonly removal: RemovalNote | undefined;
}

/** Takes the stamps out of a row's entries, which are oldest first. `hasLiveRow` may be true of a row that the caller cannot see. */
export function takeFacts(read: Find, entries: readonly Document[], hasLiveRow: boolean): StateFacts[] {
  const versions = entries.map(({ _id }) => versionOf(_id));
  if (new Set(versions).size < versions.length) {
    throw new QueryError(
      `Several rows of "${read.target.collection}" have had this _id, so trail cannot tell which is meant. Name the shard key first, with where.`,
    );
  }
  const audits = entries.map((entry) => (isAudited(read) ? { [AUDIT]: entry[AUDIT] } : {}));
  for (const entry of isAudited(read) ? entries : []) delete entry[AUDIT];
  const stamps = audits.map((audit, place) => stampIn(audit, versions[place]));

  const facts: StateFacts[] = [];
  for (const [place, version] of versions.entries()) {
    const note = removalNoteIn(audits[place], version);
    // A remover that took a rival's entry over marks it as a removal's only afterwards, and may have crashed by then.
    const hasEnded =
      place === entries.length - 1
        ? !hasLiveRow
        : versions[place + 1] === version + 1 && stamps[place + 1]?.kind === "insert";
    // Likewise, an update may have won the row, and left the entry of the removal that lost.
    const wasUpdated = versions[place + 1] === version + 1 && (stamps[place + 1]?.kind ?? "insert") !== "insert";
    const isRemoved = isOfRemoval(entries[place]) ? !wasUpdated : note !== undefined && hasEnded;
    const stamp = stamps[place];
    const isNew = stamp ? stamp.kind === "insert" : version === 1 || !!facts.at(-1)?.isRemoved;
    facts.push({ version, isNew, stamp, isRemoved, removal: isRemoved ? note : undefined });
  }
  return facts;
}
