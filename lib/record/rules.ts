import { types } from "node:util";
import type { Document } from "mongodb";
import { suggest } from "../config/nearest";
import { ConfigError } from "../errors";
import type { Source } from "../operation/operation";
import { performUpkeep } from "../operation/upkeep";
import { allOf } from "../query/filters";
import { coverage, loadsAll } from "../query/projection";
import { literal } from "../query/selector";
import { withoutUnreadable } from "../schema/access/unreadable";
import { checkValue } from "../schema/check";
import { checkEdit, hasEditChecks } from "../schema/check-edit";
import type { Checking, Field } from "../schema/field";
import { resolvePath } from "../schema/paths";
import { castValue, isPresented, toStored } from "../schema/values";
import type { Check, Patterns } from "../types/fields";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import type { Findings } from "../values/findings";
import { isContainer, isThenable } from "../values/objects";
import { getPath, headOf, isWithin } from "../values/paths";
import { isChanged } from "./changes";
import type { Definition } from "./definition";
import { isInstance, recordOf } from "./instance";
import { type Origin, originOf, type Tracked } from "./tracked";

const PATTERNS: Patterns = Object.freeze({
  email: /^[^\s@]+@[^\s@.]+(?:\.[^\s@.]+)+$/,
  url: /^https?:\/\/[^\s/?#]+(?:[/?#]\S*)?$/i,
  slug: /^[a-z0-9]+(?:-[a-z0-9]+)*$/,
  uuid: /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
});

/** Checks some of a record's fields against their declarations. */
export function checkFields(
  record: Tracked,
  fields: readonly Field[],
  { findings, typesOnly, self }: Omit<Checking, "unloaded">,
): void {
  const { definition, snapshot, origin } = record;
  // What the role cannot read counts as not loaded, whoever loaded it.
  const access = snapshot && record.access;
  const loaded = access && origin ? originOf(definition, origin.source, origin) : origin;
  const checking = { findings, typesOnly, self, unloaded: unloadedIn(definition, loaded) };
  for (const field of fields) {
    const given = record.read(field);
    const before = record.was(field);
    const identities = isContainer(before) ? record.identities : undefined;
    const cast = castValue(field, given, before, identities);
    // Plain data that was put in place becomes an embedded instance here.
    if (cast !== given || (cast !== undefined && isPresented(field))) record.place(field, cast);
    const value = record.read(field);
    const seen = access
      ? withoutUnreadable(access, { field, value: copyValue(value, identities), before }, record.identities)
      : value;
    checkValue(field, seen, field.name, checking);
    if (hasEditChecks(field))
      checkEdit({ field, value, before }, field.name, { ...checking, identities, isStored: snapshot !== undefined });
  }
}

/** Runs the class's own rules, after the fields'. `itself` matches the row that a replacement takes the place of. */
export async function runRules(
  instance: object,
  findings: Findings,
  source?: Source,
  itself?: Document,
): Promise<void> {
  if (!isInstance(instance)) return;
  await findings.settle();
  const check = checkFor(instance, findings, source, itself);
  for (const rule of recordOf(instance).definition.inherited("rules")) {
    const answer = rule(instance as never, check as never);
    if (isThenable(answer)) await answer;
    await findings.settle();
  }
}

function unloadedIn({ fields }: Definition, origin: Origin | undefined): ((path: string) => boolean) | undefined {
  if (origin === undefined || loadsAll(origin)) return undefined;
  return (path) => {
    const keys = resolvePath(fields, path).trail.map(({ key }) => key);
    return coverage(origin, keys.filter(Boolean).join(".")) !== "all";
  };
}

function checkFor(
  instance: object,
  findings: Findings,
  source: Source | undefined,
  itself: Document | undefined,
): Check {
  const record = recordOf(instance);
  const { fields } = record.definition;
  const valueAt = (path: string): unknown => {
    const [name, ...rest] = path.split(".");
    const field = fields.named(name);
    return getPath({ value: field ? record.read(field) : (instance as Document)[name] }, ["value", ...rest].join("."));
  };
  /** A misspelt path has no value, so most helpers would always pass it. */
  const checkedValue = (path: string): unknown => {
    const [name] = path.split(".");
    if (fields.named(name) ? resolvePath(fields, path).field : name in instance) return valueAt(path);
    throw new ConfigError(
      `A rule of ${record.definition.name} checks "${path}", which is not a field.${suggest(path, fields.names) || " Declare it, with stored: false if it is not to be saved."}`,
    );
  };
  const changed = (path?: string): boolean =>
    path === undefined || fields.named(headOf(path)) ? isChanged(record, path) : valueAt(path) !== undefined;
  const holds = (good: boolean, path: string, message: string): boolean => {
    if (!good) findings.add(path, message);
    return good;
  };
  const isTaken = async (path: string, value: unknown): Promise<boolean> => {
    const { stored, field } = resolvePath(fields, path);
    if (value === undefined || value === null || !changed(path)) return false;
    const others = itself ? { $nor: [itself] } : record.snapshot ? { _id: { $ne: record.snapshot._id } } : {};
    const sought = field ? toStored(field, value) : value;
    // As with a unique index, no two rows may share an item of an array.
    const alike = (Array.isArray(sought) ? sought : [sought]).map((one) => ({ [stored]: literal(one) }));
    if (alike.length === 0) return false;
    const filter = allOf(alike.length === 1 ? alike[0] : { $or: alike }, others);
    return (await performUpkeep(source ?? record.source, { filter, limit: 1 }, { kind: "count" })).count > 0;
  };
  return {
    isNew: record.snapshot === undefined,
    patterns: PATTERNS,
    changed,
    add: (path, message) => findings.add(path, message),
    has: (path) => Object.keys(findings.errors).some((failed) => path === undefined || isWithin(failed, path)),
    present(path, message = "is required") {
      const value = checkedValue(path);
      if (value === undefined && unloadedIn(record.definition, record.origin)?.(path)) return true;
      const blank = typeof value === "string" ? value.trim() === "" : Array.isArray(value) && value.length === 0;
      return holds(value !== undefined && value !== null && !blank, path, message);
    },
    matches(path, pattern, message) {
      const [value, expected] = [checkedValue(path), typeof pattern === "string" ? PATTERNS[pattern] : pattern];
      if (!types.isRegExp(expected))
        throw new ConfigError(
          `check.matches takes a regular expression, or one of: ${Object.keys(PATTERNS).join(", ")}.`,
        );
      const good = value === undefined || value === null || (typeof value === "string" && value.search(expected) >= 0);
      return holds(
        good,
        path,
        message ?? (typeof pattern === "string" ? `must be a valid ${pattern}` : `must match ${pattern}`),
      );
    },
    confirms(path, confirmation = `${path}_confirmation`, message = "does not match its confirmation") {
      const value = checkedValue(path);
      return holds(!changed(path) || isSame(value, valueAt(confirmation)), path, message);
    },
    unique(path, message = "is already taken") {
      const asking = isTaken(path, checkedValue(path)).then((taken) => holds(!taken, path, message));
      // It counts even if the rule forgets to await it.
      findings.later(asking);
      return asking;
    },
  };
}
