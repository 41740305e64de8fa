// The stored format of an audit. A row's `_audit` says who wrote its version. It is set in the write that makes the
// version, and goes to the archive with the row.
import type { Document } from "mongodb";
import type { Author } from "../../operation/operation";
import { childOf, isPlainObject } from "../../values/objects";

export const AUDIT = "_audit";

interface Note {
  /** A writer with no audit leaves an old note in place, so a note counts only for the version that it names. */
  readonly version: number;
  readonly by?: unknown;
  readonly at: Date;
}

export interface Stamp extends Note {
  /** `"derived"` is for the library's own update of a counter or a copy. */
  readonly kind: "insert" | "update" | "derived";
}

/** A removal leaves no row to stamp, so its note is in the archived entry, and is stored before the row goes. */
export interface RemovalNote extends Note {
  readonly claim: number;
}

export function stampOf(version: number, kind: Stamp["kind"], author: Author | undefined): Stamp {
  return { version, kind, ...author, at: new Date() };
}

export function removalNote(version: number, claim: number, author: Author): RemovalNote {
  return { version, ...author, at: new Date(), claim };
}

/** How many removers have taken the row over from a rival. Only the last of them may remove it. */
export function claimOf(row: Document): number {
  return Number(childOf(row[AUDIT], "claim") ?? 0);
}

/** Matches a row for as long as no other remover has taken it over. */
export function sameClaim(row: Document): Document {
  return { [`${AUDIT}.claim`]: claimOf(row) || null };
}

export function stampIn(row: Document, version: number): Stamp | undefined {
  return ofVersion(row[AUDIT], version) as Stamp | undefined;
}

export function removalNoteIn(entry: Document, version: number): RemovalNote | undefined {
  return ofVersion(childOf(entry[AUDIT], "removal"), version) as RemovalNote | undefined;
}

function ofVersion(note: unknown, version: number): unknown {
  return isPlainObject(note) && Number(note.version) === version ? note : undefined;
}

/** The entry without what removers add, in which two entries of one state may differ. */
export function withoutRemovers(entry: Document): Document {
  const { [AUDIT]: audit, ...state } = entry;
  if (!isPlainObject(audit)) return entry;
  const { removal: _removal, claim: _claim, ...stamp } = audit;
  return Object.keys(stamp).length > 0 ? { ...state, [AUDIT]: stamp } : state;
}
