import chunk from "lodash/chunk";
import type { DBRef, Document } from "mongodb";
import { sourceBeside } from "../../operation/internal";
import type { Filtered, Next, Source } from "../../operation/operation";
import { perform } from "../../operation/perform";
import { mapRows, type Result } from "../../operation/result";
import { EVERYTHING } from "../../query/query";
import { asStored } from "../../schema/field";
import { idsFor } from "../../schema/keys";
import { copyValue } from "../../values/copy";
import { keyOf } from "../../values/equality";
import type { Definition } from "../definition/definition";
import { classNamed } from "../definition/registry";
import { recordOf } from "../tracking/instance";
import { type Origin, originOf } from "../tracking/tracked";
import { type Registered, registeredAs } from "./classes";
import type { Resolver } from "./decode";
import { CLASS_NAME } from "./format";
import { fillFromRow, persistedRecordOf } from "./record";

const IDS_PER_QUERY = 10_000;

interface Loaded {
  readonly definition: Definition;
  readonly object: object;
  readonly stored: Document;
  readonly origin: Origin;
}

export async function loadObjects(definition: Definition, operation: Filtered, next: Next): Promise<Result> {
  return mapRows(await next(operation), (rows) => new LoadedGraph(definition, operation).load(rows));
}

/** One batch of rows and all that they refer to, fetched a level at a time. Each row becomes one object. */
class LoadedGraph {
  readonly #objects = new Map<unknown, Map<string, object | undefined>>();
  readonly #loaded: Loaded[] = [];

  constructor(
    private readonly root: Definition,
    private readonly operation: Filtered,
  ) {}

  async load(rows: Document[]): Promise<object[]> {
    const origin = originOf(this.root, this.operation, this.operation);
    const objects = rows.map((row) => this.#add(this.root, row, origin));
    for (let done = 0; done < this.#loaded.length;) {
      const level = this.#loaded.slice(done);
      done += level.length;
      await Promise.all([...this.#wantedBy(level)].map(([home, ids]) => this.#fetch(home, ids)));
    }
    const resolver = this.#resolver((home, id) => this.#of(home).get(keyOf(id)));
    for (const { definition, object, stored, origin } of this.#loaded) {
      const record = Object.assign(persistedRecordOf(definition, object), { snapshot: stored, origin });
      fillFromRow(definition, object, stored, { ...resolver, identities: record.identities });
    }
    for (const { definition, object, stored } of this.#loaded)
      for (const hook of definition.afterLoad) await hook.call(object, copyValue(stored));
    return objects;
  }

  /** A trial decoding finds exactly the references that the real decoding will ask for. */
  #wantedBy(level: readonly Loaded[]): Map<Definition | Registered, unknown[]> {
    const wanted = new Map<Definition | Registered, unknown[]>();
    const resolver = this.#resolver((home, id) => {
      if (this.#of(home).has(keyOf(id))) return undefined;
      this.#of(home).set(keyOf(id), undefined);
      if (!wanted.has(home)) wanted.set(home, []);
      wanted.get(home)?.push(id);
      return undefined;
    });
    for (const { definition, stored } of level) fillFromRow(definition, {}, stored, resolver);
    return wanted;
  }

  #resolver(find: (home: Definition | Registered, id: unknown) => object | undefined): Resolver {
    return {
      row(reference) {
        const definition = definitionFor(reference);
        return definition && find(definition, reference.oid);
      },
      stored: (registered, id) => (id === undefined ? undefined : find(registered, id)),
    };
  }

  async #fetch(home: Definition | Registered, ids: unknown[]): Promise<void> {
    if ("keeps" in home) {
      const fetched = await Promise.all(ids.map(async (id) => home.store?.fetch(id as never)));
      return ids.forEach((id, place) => this.#of(home).set(keyOf(id), fetched[place] ?? undefined));
    }
    const source: Source = sourceBeside(this.operation, home.target, this.root.target);
    const { context, options } = this.operation;
    const { signal, readPreference } = options;
    for (const some of chunk(idsFor(asStored(home.idField), ids), IDS_PER_QUERY)) {
      const query = { ...EVERYTHING, filter: { _id: { $in: some } }, context, options: { signal, readPreference } };
      const { rows } = await perform(source, query, { kind: "find" }, home.isModel ? "call" : "rows");
      for (const row of rows) {
        if (home.isModel) this.#of(home).set(keyOf(recordOf(row).snapshot?._id ?? null), row);
        else this.#add(home, row, originOf(home, source, EVERYTHING));
      }
    }
  }

  #add(definition: Definition, stored: Document, origin: Origin): object {
    const object = Object.create(definition.type.prototype) as object;
    if (stored._id !== undefined) this.#of(definition).set(keyOf(stored._id), object);
    this.#loaded.push({ definition, object, stored, origin });
    return object;
  }

  #of(home: Definition | Registered): Map<string, object | undefined> {
    if (!this.#objects.has(home)) this.#objects.set(home, new Map());
    return this.#objects.get(home) as Map<string, object | undefined>;
  }
}

/** The class and the collection must both fit, so a stored reference cannot choose where to read from. */
function definitionFor({ collection, db, fields }: DBRef): Definition | undefined {
  const name: unknown = fields[CLASS_NAME];
  // The driver takes what comes before a dot for a database's name.
  const named = db ? `${db}.${collection}` : collection;
  const registered = registeredAs(name)?.definition;
  if (registered?.settings.collection === named) return registered;
  return typeof name === "string" ? classNamed(name, named) : undefined;
}
