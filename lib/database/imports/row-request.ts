// Turns one row of an import into the upsert that a caller would have written for it.
import { types } from "node:util";
import type { Document } from "mongodb";
import { derivedFields } from "../../behaviors/derived-fields";
import { isAudited } from "../../behaviors/history/audit";
import { AUDIT } from "../../behaviors/history/stamps";
import { keepsHistory } from "../../behaviors/history/versions";
import { givenKeyFilter } from "../../behaviors/shard-keys";
import { viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { isAcrossTenants, tenancyOf } from "../../behaviors/tenants/tenant";
import { QueryError } from "../../errors";
import type { Source, Update } from "../../operation/operation";
import { operationOf } from "../../operation/perform";
import { allOf } from "../../query/filters";
import type { Query } from "../../query/query";
import { literal } from "../../query/selector";
import { equalitiesOf } from "../../query/upsert";
import { asVariant, comparedPath, filterFor } from "../../record/casting";
import { definitionIn } from "../../record/definition/definition";
import { versionKeys } from "../../record/definition/version-keys";
import { updateRequest } from "../../record/requests";
import { lackingHidden } from "../../record/updates/hidden-inside";
import { declaredPath, resolvePath } from "../../schema/paths";
import { copyDocument } from "../../values/checked-copy";
import { isSame, keyOf } from "../../values/equality";
import { describe, isContainer, isObjectId, isPattern, isPlainObject, setOwn } from "../../values/objects";
import { fillPath, getPath, headOf } from "../../values/paths";
import { invalid, ValidationErrors } from "../../values/validation-errors";

interface Key {
  readonly name: string;
  readonly stored: string;
}

export interface RowRequest {
  readonly operation: Update;
  /** Two rows share it if they have the same key. */
  readonly key: string;
}

export class RowRequests {
  readonly #keys: readonly Key[];
  readonly #storedKeys: ReadonlySet<string>;
  readonly #equalities: readonly [path: string, value: unknown][];
  /** What the library writes itself, and a row that was exported may still have. */
  readonly #ignored: readonly string[];

  constructor(
    private readonly source: Source,
    private readonly query: Query,
    by: readonly string[],
  ) {
    const [definition, where] = [definitionIn(source), viewpointOf(source)];
    this.#equalities = equalitiesOf(query.filter);
    const nameOf = (key: string): string => (definition ? declaredPath(definition.rowFields, key) : key);
    this.#ignored = [
      ...(keepsHistory(where) ? ["_version"] : []),
      ...(definition ? versionKeys(definition.settings) : []),
      ...(isAudited(where) ? [AUDIT] : []),
      ...derivedFields.on(where).map(({ key }) => nameOf(key)),
    ];
    // A key other than the id identifies a row only within its tenant.
    const tenant = isAcrossTenants(query.context) && !by.includes(nameOf("_id")) && tenancyOf(where);
    const keys = [...new Set([...(tenant ? [nameOf(tenant.key)] : []), ...by])].map((name) => {
      const { field, spreads } = definition && !definition.open ? resolvePath(definition.rowFields, name) : ANY_PATH;
      if (!field || spreads || field.item || field.stored === false) {
        throw new QueryError(
          `"by" of upsertAll names "${name}", which is not a stored field of ${definition?.name} with one value. Name the fields that identify a row.`,
        );
      }
      return { name, stored: comparedPath(source, name, "upsertAll", query.filter) };
    });
    this.#keys = keys.filter(({ stored }) => !this.#equalities.some(([path]) => path === stored));
    this.#storedKeys = new Set(this.#keys.map(({ stored }) => stored));
  }

  /** Throws where the row cannot be made into a request. What is wrong with its values is thrown later, as by any upsert. */
  of(given: unknown): RowRequest {
    const row = this.#checked(given);
    const source = asVariant(this.source, this.query.filter, row);
    const request = updateRequest(source, this.query, "upsert", { $set: row }, NO_OPTIONS);
    const { $set } = request.change as Document;
    const errors = new ValidationErrors();
    for (const check of request.checks ?? []) check(errors);
    if (this.#equalities.length > 0) this.#keepInScope($set);

    const filter: Document = this.#keys.some(isId) ? givenKeyFilter(source, $set) : {};
    let key = "";
    for (const { name, stored } of this.#keys) {
      const value = getPath($set, stored);
      if (value === undefined || value === null) throw this.#fault(name, "is required, since rows are matched by it");
      if (Array.isArray(value) || isPattern(value) || holdsOperator(value))
        throw this.#fault(name, "must be a plain value, since rows are matched by it");
      if (hasOneSpelling(value)) setOwn(filter, stored, value);
      else Object.assign(filter, this.#filterFor(source, name, getPath(row, name), errors));
      key += `${keyOf(value)}\0`;
    }
    // The filter gives the key to a new row, and a row that matches has it.
    const values: Document = {};
    for (const path of Object.keys($set)) if (!this.#storedKeys.has(path)) setOwn(values, path, $set[path]);
    const rows = { ...this.query, filter: allOf(this.query.filter, filter) };
    const fields = definitionIn(source)?.rowFields;
    const lacking = fields && lackingHidden(fields, row, values, errors);
    const checked = {
      ...request,
      change: { $set: values },
      checks: checksFor(errors),
      ...(lacking && { lackingHidden: lacking }),
    };
    return { operation: operationOf(source, rows, checked), key };
  }

  #checked(given: unknown): Document {
    if (!isPlainObject(given)) throw this.#fault("", `must be a plain object, but is ${describe(given)}`);
    for (const name in given)
      if (name === "" || name[0] === "$" || name.includes("."))
        throw this.#fault(name, "cannot be a field's name, which is not empty and has no dot or leading $");
    if (!this.#ignored.some((name) => name in given)) return given;
    return Object.fromEntries(Object.entries(given).filter(([name]) => !this.#ignored.includes(name)));
  }

  /** A row that left the scope would be made again by the next import. */
  #keepInScope($set: Document): void {
    for (const [path, equal] of this.#equalities) {
      const value = getPath($set, path);
      if (value === undefined && Object.hasOwn($set, headOf(path))) fillPath($set, path, copyDocument(equal));
      if (value === undefined || isSame(value, equal)) continue;
      if (Array.isArray(value) && value.some((item) => isSame(item, equal))) continue;
      const fields = definitionIn(this.source)?.rowFields;
      throw this.#fault(fields ? declaredPath(fields, path) : path, "differs from the value in the scope's filter");
    }
  }

  /** A model matches some values in several stored forms. A value that it cannot cast gets the message of any write. */
  #filterFor(source: Source, name: string, value: unknown, errors: ValidationErrors): Document {
    try {
      return filterFor(source, { [name]: literal(value) });
    } catch (error) {
      errors.throwIfAny("row");
      throw error;
    }
  }

  #fault(path: string, message: string): Error {
    return invalid("row", { [path]: [message] });
  }
}

const NO_OPTIONS = Object.freeze({});
const ANY_PATH = { field: { item: undefined, stored: undefined }, spreads: false };

/** The checks have run at once, since those of a whole batch would take much memory. This hands on what they found. */
function checksFor(found: ValidationErrors): Update["checks"] {
  if (found.isEmpty && !found.waiting) return undefined;
  const handOn = async (errors: ValidationErrors): Promise<void> => {
    await found.settle();
    for (const [path, messages] of Object.entries(found.byPath)) for (const one of messages) errors.add(path, one);
  };
  return [(errors) => errors.later(handOn(errors))];
}

function isId({ stored }: Key): boolean {
  return stored === "_id";
}

function hasOneSpelling(value: unknown): boolean {
  return typeof value !== "object" || isObjectId(value) || types.isDate(value);
}

function holdsOperator(value: unknown): boolean {
  return isContainer(value) && Object.entries(value).some(([key, inner]) => key[0] === "$" || holdsOperator(inner));
}
