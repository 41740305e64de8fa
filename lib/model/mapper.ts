import type { Document } from "mongodb";
import { isRowWrite, withStored, type Operation, type Request, type Result } from "../database/operation";
import type { Next, Step } from "../database/steps";
import type { Mapper, Source } from "../database/target";
import { DuplicateKeyError, QueryError } from "../errors";
import type { Query } from "../query/query";
import type { Sort } from "../query/sort";
import { accessOf } from "../schema/access/access";
import { authorizeReads } from "../schema/access/reads";
import { castFilter, castPipeline } from "../schema/cast-filter";
import { declaredPath, resolvePath } from "../schema/paths";
import { castOperators, pipelineChecks } from "../schema/updates/operators";
import { invalid } from "../values/findings";
import { isOperators, isPlainObject } from "../values/objects";
import type { ClassMapper, Definition } from "./definition";
import { checkUpdate } from "./updates/step";

/** Stands between one class and the operation path, for models and users' own classes alike. */
export class DefinedMapper implements ClassMapper {
  constructor(
    readonly definition: Definition,
    readonly Scope: Mapper["Scope"],
    readonly Collection: Mapper["Collection"],
  ) {}

  get sort(): Sort {
    const { sort } = this.definition.settings;
    return sort.length === 0 ? sort : sort.map(([path, direction]) => [this.storedPath(path), direction]);
  }

  get perPage(): number | undefined {
    return this.definition.settings.perPage;
  }

  readonly step: Step = (operation, next) => {
    try {
      return this.#run(operation, next);
    } catch (error) {
      return Promise.reject(error);
    }
  };

  identify(selector: unknown): unknown {
    const { definition } = this;
    if (typeof selector !== "object" || selector === null || !(selector instanceof rootOf(definition).type))
      return selector;
    const id = definition.form.idOf(definition, selector);
    if (id === undefined || id === null)
      throw new QueryError(`This ${definition.name} has no id, so it selects no row. Save it first.`);
    return isPlainObject(id) ? { _id: { $eq: id } } : id;
  }

  storedPath(path: string): string {
    return resolvePath(this.definition.fields, path).stored;
  }

  castFilter(filter: Document): Document {
    return castFilter(this.definition.fields, this.definition.form.encode(filter, "filter"));
  }

  castChange(change: unknown, call: string): { change: unknown } & Pick<Request, "checks" | "instances"> {
    const { definition } = this;
    const { fields, form } = definition;
    if (Array.isArray(change)) return { change, checks: form.open ? [] : pipelineChecks(fields, change) };
    if (isOperators(change)) return castOperators(fields, form.encode(change, "change"), form.open);
    if (typeof change !== "object" || change === null) return { change };
    if (call !== "replace" && isPlainObject(change)) {
      throw new QueryError(
        `${definition.name}.${call} got a plain document, which would wipe the row's other fields. To change some fields, use { $set: { … } }. To replace the row, use replace.`,
      );
    }
    const { document, instance, checks } = form.replacement(definition, change);
    return { change: document, instances: instance && [instance], checks };
  }

  castPipeline(stages: Document[]): Document[] {
    return castPipeline(this.definition.fields, stages);
  }

  admit(items: readonly unknown[]): Pick<Request, "documents" | "ownIds"> {
    return this.definition.form.admit(this.definition, items);
  }

  save(source: Source, query: Query, item: unknown): Promise<unknown> {
    if (Array.isArray(item)) throw new QueryError("save takes one object. For several, use insert or bulk.");
    return this.definition.form.save(this.definition, source, query, item);
  }

  #run(given: Operation, last: Next): Promise<Result> {
    const { definition } = this;
    const { form, settings } = definition;
    const { kind } = given;
    if (settings.viewOn !== undefined && isRowWrite(given))
      throw new QueryError(`${definition.name} is a view, which is read-only. Write to "${settings.viewOn}" instead.`);
    const named = given.hooks ? { ...given, classHooks: definition.inherited("hooks") } : given;
    const next: Next = isRowWrite(given) && form.isModel ? (write) => last(write).catch(this.#reportOnFields) : last;
    if (kind === "insert") return form.insert(definition, named, next);
    if (given.checked) return next(named);

    const access = accessOf(definition.fields, given.handle.configuration);
    const restricted: Next = access ? (passed) => next(authorizeReads(access, passed, this.sort)) : next;
    const checked: Next =
      kind === "update" ? (passed) => checkUpdate(definition, access, passed, restricted) : restricted;
    const givesRows = kind === "find" ? !given.verbatim && !given.archived : kind === "watch" || given.returning;
    return givesRows ? form.load(definition, named, checked) : checked(named);
  }

  readonly #reportOnFields = (error: unknown): never => {
    if (!(error instanceof DuplicateKeyError) || error.fields.length === 0) throw error;
    const { fields, name } = this.definition;
    const errors = Object.fromEntries(
      error.fields.map((stored) => [declaredPath(fields, stored), ["is already taken"]]),
    );
    throw error.stored ? withStored(invalid(name, errors, error), error.stored) : invalid(name, errors, error);
  };
}

/** The oldest ancestor that is stored in the same collection: its instances are rows of this class too. */
function rootOf(definition: Definition): Definition {
  const { parent, settings } = definition;
  return parent && parent.settings.collection === settings.collection ? rootOf(parent) : definition;
}
