import type { Document } from "mongodb";
import { derivedFields } from "../behaviors/derived-fields";
import type { StateFacts } from "../behaviors/history/events";
import { deletionKey, viewpointOf } from "../behaviors/soft-delete/visible-rows";
import { stampsOn } from "../behaviors/timestamps";
import { QueryError } from "../errors";
import type { Source } from "../operation/operation";
import { perform } from "../operation/perform";
import { project } from "../query/projection";
import { hasWindow, type Query } from "../query/query";
import { definitionIn } from "../record/definition/definition";
import { versionKeys } from "../record/definition/version-keys";
import { changesBetween, type Side } from "../schema/changes";
import { ANYTHING } from "../schema/types/any";
import { rowField } from "../schema/types/object";
import type { TrailEntry } from "../types/trail";
import { isSame } from "../values/equality";
import { childOf, getOwn, keysOf } from "../values/objects";
import { asCall, QUERY, SOURCE } from "./chain";
import { selected } from "./history";

export const trail = asCall("trail(id)", 1, async ({ [SOURCE]: source, [QUERY]: scoped }, id) => {
  if (hasWindow(scoped) || scoped.sort.length > 0)
    throw new QueryError(
      "trail lists all changes of a row, oldest first. Leave out sort, skip and limit, and slice the result.",
    );
  const [ids, ofRow] = selected(source, scoped, id);
  const whole: Query = { ...ofRow, fields: undefined, omit: [], slices: undefined, sort: [["_id", 1]] };
  // This route applies access levels, hooks and transforms, but loads the hidden fields too, to see whether they changed.
  const { rows, value } = await perform(source, whole, { kind: "find", archived: { ids, isTrail: true } }, "rows");
  const states = new Map(rows.map((row) => [Number(childOf(row._id, "_version")), row]));
  const writer = new TrailWriter(source, scoped);
  return (value as StateFacts[]).flatMap((facts) => {
    const state = states.get(facts.version);
    return state ? writer.entriesOf(facts, state, states.get(facts.version - 1)) : [];
  });
});

class TrailWriter {
  /** The stored names that every write changes, or that an entry has anyway. */
  readonly #unlisted: readonly (string | false | undefined)[];
  readonly #created: string | false | undefined;
  readonly #deleted: string | undefined;
  readonly #derived: readonly string[];

  constructor(
    private readonly source: Source,
    private readonly query: Query,
  ) {
    const [where, definition] = [viewpointOf(source), definitionIn(source)];
    const { created, updated } = stampsOn(where) ?? {};
    this.#unlisted = ["_id", "_version", updated, ...(definition ? versionKeys(definition.settings) : [])];
    this.#created = created;
    this.#deleted = deletionKey(where);
    this.#derived = derivedFields.on(where).map(({ key }) => key);
  }

  /** The write that made a state, and the removal that ended it. `previous` is missing where the caller may not see it. */
  entriesOf(facts: StateFacts, state: Document, previous: Document | undefined): TrailEntry[] {
    const { version, stamp, removal, isNew, isRemoved } = facts;
    const entry = (kind: TrailEntry["kind"], note: typeof stamp | typeof removal, changes: Document): TrailEntry => ({
      version,
      kind,
      by: note?.by ?? null,
      at: note?.at ?? null,
      changes,
    });
    const entries: TrailEntry[] = [];
    if (isNew) entries.push(entry("insert", stamp, this.#whole(undefined, state)));
    else if (stamp ? stamp.kind !== "derived" : !this.#isDerived(previous, state)) {
      const kind = previous && !this.#isDeleted(previous) && this.#isDeleted(state) ? "remove" : "update";
      entries.push(entry(kind, stamp, previous ? changesBetween(this.#side(previous), this.#side(state)) : {}));
    }
    if (isRemoved) entries.push(entry("remove", removal, this.#whole(state, undefined)));
    return entries;
  }

  #whole(before: Document | undefined, after: Document | undefined): Document {
    return changesBetween(this.#side(before, this.#created), this.#side(after, this.#created));
  }

  #side(state: Document | undefined, alsoUnlisted?: string | false): Side {
    const fields = definitionIn(this.source)?.rowFields;
    const value = state && project(state, this.query);
    for (const key of [...this.#unlisted, alsoUnlisted]) if (key) delete value?.[key];
    return { field: fields ? rowField(fields) : ANYTHING, value };
  }

  #isDeleted(state: Document): boolean {
    return this.#deleted !== undefined && (getOwn(state, this.#deleted) ?? null) !== null;
  }

  /** With no stamp, only its changes tell that a version is a counter's or a list of copies'. */
  #isDerived(previous: Document | undefined, state: Document): boolean {
    if (previous === undefined) return false;
    const changed = keysOf(previous, state).filter(
      (key) => key !== "_id" && key !== "_version" && !isSame(getOwn(previous, key), getOwn(state, key)),
    );
    return changed.length > 0 && changed.every((key) => this.#derived.includes(key));
  }
}
