import type { Document } from "mongodb";
import { amongVisibleRows } from "../../behaviors/soft-delete/visible-rows";
import { mixedTenantsKey } from "../../behaviors/tenants/following";
import { asTenant } from "../../behaviors/tenants/tenant";
import { performInternal } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { allOf } from "../../query/filters";
import { coverage, loadsAll } from "../../query/projection";
import { literal } from "../../query/selector";
import { withoutUnreadable } from "../../schema/access/unreadable";
import { checkValue } from "../../schema/check";
import { checkEdit, hasEditChecks } from "../../schema/check-edit";
import { refuseIncomparable } from "../../schema/custom/comparing";
import type { Checking, Field } from "../../schema/field";
import { defining } from "../../schema/parse";
import { resolvePath } from "../../schema/paths";
import { castValue, isPresented, toStored } from "../../schema/values";
import type { Check } from "../../types/fields";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { isContainer, isThenable } from "../../values/objects";
import { headOf } from "../../values/paths";
import type { ValidationErrors } from "../../values/validation-errors";
import type { Definition } from "../definition/definition";
import { isChanged } from "../tracking/changes";
import { isInstance, recordOf } from "../tracking/instance";
import { storedRowFilter } from "../tracking/stored-row";
import { type Origin, originOf, type Tracked } from "../tracking/tracked";
import { ValueCheck } from "./value-check";

/** Checks some of a record's fields against their declarations. */
export function checkFields(
  record: Tracked,
  fields: readonly Field[],
  { errors, typesOnly, self }: Omit<Checking, "unloaded">,
): void {
  const { definition, snapshot, origin } = record;
  // What the role cannot read counts as not loaded, whoever loaded it.
  const access = snapshot && record.access;
  const loaded = access && origin ? originOf(definition, origin.source, origin) : origin;
  const checking = { errors, typesOnly, self, unloaded: unloadedIn(definition, loaded) };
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
  errors: ValidationErrors,
  source?: Source,
  itself?: Document,
): Promise<void> {
  if (!isInstance(instance)) return;
  await errors.settle();
  const check = checkFor(instance, errors, source, itself);
  for (const rule of recordOf(instance).definition.inherited("rules")) {
    const answer = rule(instance as never, check as never);
    if (isThenable(answer)) await answer;
    await errors.settle();
  }
}

/** A field that a variant inherits is unique among all the rows that have it. */
function declarerOf(definition: Definition, name: string): Definition {
  const { parent, variants } = definition;
  if (!variants || parent?.variants !== variants || !parent.fields.named(name)) return definition;
  // The nameless class that `extend` makes stands for the same rows as the subclass that the user wrote.
  const above = declarerOf(parent, name);
  return above.isExtension && variants.below(above).length === 0 ? definition : above;
}

export function unloadedIn(
  { fields }: Definition,
  origin: Origin | undefined,
): ((path: string) => boolean) | undefined {
  if (origin === undefined || loadsAll(origin)) return undefined;
  return (path) => {
    const { stored, trail } = resolvePath(fields, path);
    const parts = stored.split(".");
    const keys = trail.map(({ key }, place) => (trail[place - 1]?.entry ? parts[place] : key));
    return coverage(origin, keys.filter(Boolean).join(".")) !== "all";
  };
}

function checkFor(
  instance: object,
  errors: ValidationErrors,
  source: Source | undefined,
  itself: Document | undefined,
): Check {
  const record = recordOf(instance);
  const { definition } = record;
  const { fields } = definition;
  const valueOf = (name: string): unknown => {
    const field = fields.named(name);
    return field ? record.read(field) : (instance as Document)[name];
  };
  const values = new ValueCheck({
    definition,
    instance,
    errors,
    valueOf,
    unloaded: unloadedIn(definition, record.origin),
  });
  const changed = (path?: string): boolean =>
    path === undefined || fields.named(headOf(path)) ? isChanged(record, path) : values.at(path) !== undefined;

  const isTaken = async (path: string, value: unknown): Promise<boolean> => {
    const { stored, field } = resolvePath(fields, path);
    defining(`A rule of ${definition.name}`, () => refuseIncomparable(field, path, "unique"));
    if (value === undefined || value === null || !changed(path)) return false;
    const others = itself ? { $nor: [itself] } : record.snapshot ? { $nor: [storedRowFilter(record)] } : {};
    const sought = field ? toStored(field, value) : value;
    // As with a unique index, no two rows may share an item of an array.
    const alike = (Array.isArray(sought) ? sought : [sought]).map((one) => ({ [stored]: literal(one) }));
    if (alike.length === 0) return false;
    const home = source ?? record.source;
    const target = { ...home.target, definition: declarerOf(definition, headOf(path)) };
    const filter = amongVisibleRows(
      { target, pool: home.handle.pool },
      allOf(alike.length === 1 ? alike[0] : { $or: alike }, others),
    );
    const mixed = mixedTenantsKey({ ...home, pool: home.handle.pool });
    const context = mixed === undefined ? undefined : asTenant(home.context, record.row()[mixed]);
    return (await performInternal(home, { filter, limit: 1, context }, { kind: "count" })).count > 0;
  };

  return {
    ...values.helpers,
    isNew: record.snapshot === undefined,
    changed,
    confirms(path, confirmation = `${path}_confirmation`, message = "does not match its confirmation") {
      const value = values.known(path);
      return values.holds(!changed(path) || isSame(value, values.at(confirmation)), path, message);
    },
    unique(path, message = "is already taken") {
      const asking = isTaken(path, values.known(path)).then((taken) => values.holds(!taken, path, message));
      // The check counts even if the rule forgets to await it.
      errors.later(asking);
      return asking;
    },
  };
}
