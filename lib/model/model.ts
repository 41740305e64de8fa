import { inspect, type InspectOptions } from "node:util";
import { type Document, ObjectId } from "mongodb";
import { answer, atMost } from "../database/callback";
import { savingQuery, splitOptions } from "../database/write-options";
import { checkOptions, QUERY_RULES, type QueryOptions } from "../query/options";
import { derive, EVERYTHING, type Query } from "../query/query";
import type { Definition } from "../record/definition/definition";
import { DEFINITION } from "../record/definition/targets";
import { removeInstance, saveInstance, validateInstance } from "../record/saving/save";
import { changesOf, isChanged, wasOf } from "../record/tracking/changes";
import { recordOf, TrackedObject } from "../record/tracking/instance";
import { Tracked } from "../record/tracking/tracked";
import { infoOf } from "../schema/descriptor";
import type { Field } from "../schema/field";
import { defining } from "../schema/parse";
import { storedObject } from "../schema/types/object";
import { AS_VALUE } from "../schema/values";
import type { FieldInfo } from "../types/fields";
import { copyValue } from "../values/copy";
import { put } from "../values/objects";
import { applyDefaults, assign, assignUpdate, visible, visibleValues } from "./accessors";
import { makeComparable, makeCopiable } from "./comparing";
import { placeField } from "./declare";
import { defineEmbedded, type Embedded } from "./embedded/embedded";
import { inspectClass } from "./inspection";
import { jsonOf, jsonOptions, shownOf, visibleCopy } from "./json";
import { reloadInstance } from "./loading";
import { DEFAULT_ID, definitionInUse, definitionOf } from "./model-definition";
import { declareCollection, declareExtension } from "./options";
import { watchedValues } from "./setters";
import { addStatics, defineFields } from "./statics";

/** What users extend. Its public types are in types/, since `define` has to infer them. */
export class Model extends TrackedObject {
  static readonly ObjectID = ObjectId;

  static {
    addStatics(this);
    makeCopiable(this.prototype);
    placeField(definitionOf(this), DEFAULT_ID);
  }

  static define(collection: unknown, fields: unknown, options?: unknown, ...more: unknown[]): typeof Model {
    defining("Model.define", () => atMost(more, 0, "define(collection, fields, options)"));
    // Made in an array, so that it gets no name from a variable.
    const [Defined] = [class extends this {}];
    const definition = definitionOf(Defined);
    definition.label = typeof collection === "string" ? collection : undefined;
    defineFields(
      definition,
      fields,
      `Model.define takes a collection's name and its fields: Model.define("users", { name: String }).`,
    );
    declareCollection(definition, collection, options);
    return Defined;
  }

  static extend(fields: unknown, options?: unknown, ...more: unknown[]): typeof Model {
    defining("extend", () => atMost(more, 0, "extend(fields, options)"));
    const [Extended] = [class extends this {}];
    const definition = definitionOf(Extended);
    definition.label = definition.settings.collection;
    defineFields(definition, fields, "extend takes the fields to add: extend({ url: String }).");
    declareExtension(definition, options);
    return Extended;
  }

  static embedded(...args: [fields: unknown, options?: unknown]): typeof Embedded {
    return defineEmbedded(args);
  }

  static get collection_name(): string | undefined {
    return definitionOf(this).settings.collection;
  }

  /** A class may have a static property of its own by this name. */
  static set collection_name(value: unknown) {
    Object.defineProperty(this, "collection_name", { value, writable: true, enumerable: true, configurable: true });
  }

  static [DEFINITION](): Definition {
    return definitionInUse(this);
  }

  static get fields(): Record<string, FieldInfo> {
    return Object.fromEntries(definitionOf(this).fields.list.map((field) => [field.name, infoOf(field)]));
  }

  constructor(values?: unknown) {
    super(newState);
    makeComparable(this);
    if (recordOf(this).snapshot !== undefined) return;
    if (values !== undefined) assign(this, values);
    applyDefaults(this);
    if (recordOf(this).definition.settings.mongoose) recordOf(this).ensureObjectId();
  }

  get _(): Document {
    return watchedValues(recordOf(this), visibleValues(recordOf(this)));
  }

  get id(): string | undefined {
    const { idField } = recordOf(this).definition;
    const id = visible(recordOf(this), idField);
    return id === undefined || id === null ? undefined : (idField.custom?.textOf(id) ?? String(id));
  }

  get isNew(): boolean {
    return recordOf(this).snapshot === undefined;
  }

  save(...args: unknown[]): unknown {
    return saving(this, args, 0, "save(options)", (query) =>
      saveInstance(recordOf(this).source, query, this).then(() => this),
    );
  }

  update(...args: unknown[]): unknown {
    return saving(this, args, 1, "update(values, options)", (query) => {
      assignUpdate(this, args[0]);
      return saveInstance(recordOf(this).source, query, this).then(() => this);
    });
  }

  remove(...args: unknown[]): unknown {
    return answer(recordOf(this).source.db, args, () => {
      atMost(args, 1, "remove(options)");
      return removeInstance(this, splitOptions(EVERYTHING, args[0], "destroy", "remove")[0]).then((removed) => removed);
    });
  }

  reload(...args: unknown[]): unknown {
    return answer(recordOf(this).source.db, args, () => {
      atMost(args, 1, "reload(options)");
      const options = checkOptions<QueryOptions>(args[0], QUERY_RULES, "reload");
      return reloadInstance(this, derive(EVERYTHING, { options })).then(() => this);
    });
  }

  validate(...args: unknown[]): unknown {
    return answer(recordOf(this).source.db, args, () => (atMost(args, 0, "validate()"), validateInstance(this)));
  }

  changed(path?: string): boolean {
    return isChanged(recordOf(this), path);
  }

  was(path: string): unknown {
    return wasOf(recordOf(this), path);
  }

  changes(): Record<string, [unknown, unknown]> {
    return changesOf(recordOf(this));
  }

  toJSON(options?: unknown): Document {
    return jsonOf(this, jsonOptions(options));
  }

  /** For an instance that is stored as part of another row. */
  toBSON(): Document {
    return storedObject(recordOf(this).definition.fields, visibleCopy(recordOf(this)));
  }

  /**
   * Given to a nested field, such as an embedded copy, an instance stands for its values. Given to a key, for its id.
   */
  [AS_VALUE]({ kind, fields }: Field): unknown {
    const record = recordOf(this);
    if (kind === "any") return this;
    if (fields === undefined) return record.read(record.definition.idField) ?? this;
    const seen = visibleValues(record);
    const values: Document = {};
    for (const { name } of fields.list) put(values, name, copyValue(seen[name], undefined, name));
    return values;
  }

  [inspect.custom](depth: number, options: InspectOptions): string {
    const { name } = recordOf(this).definition;
    if (depth < 0) return `[${name}]`;
    return `${name} ${shownOf(this, (shown) => inspect(shown, { ...options, depth }))}`;
  }
}

function newState(type: object): Tracked {
  const definition = definitionInUse(type);
  inspectClass(definition);
  return new Tracked(definition);
}

/** The options come after the call's `positional` arguments. */
function saving(
  instance: Model,
  args: unknown[],
  positional: number,
  usage: string,
  run: (query: Query) => Promise<unknown>,
): unknown {
  return answer(recordOf(instance).source.db, args, () => {
    atMost(args, positional + 1, usage);
    return run(savingQuery(EVERYTHING, args[positional]));
  });
}
