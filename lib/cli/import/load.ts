// Runs the user's files, with a Mongoose that never connects, and collects the models that they define.

import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, relative, sep } from "node:path";
import { createJiti } from "jiti";
import type { Document } from "mongodb";
import { ConfigError } from "../../errors";
import * as poutine from "../../index";
import type { Note } from "../generate/write-models";
import { CODE, filesBelow, notLoaded } from "../project";
import type { MongooseModel, Schema } from "./mongoose";

export interface Loaded {
  readonly models: MongooseModel[];
  readonly files: string[];
  readonly notes: Note[];
}

/** `out` is skipped, since it may hold the result of an earlier run. */
export async function loadMongooseModels(path: string, out: string): Promise<Loaded> {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) throw new ConfigError(`There is no file or folder at ${path}. Check the path of --mongoose.`);
  const isWanted = (file: string): boolean =>
    CODE.test(file) && !(out.startsWith(path + sep) && file.startsWith(out + sep));
  const files = found.isDirectory() ? filesBelow(path).filter(isWanted) : [path];
  const root = found.isDirectory() ? path : dirname(path);

  const compiled = new Set<MongooseModel>();
  const versions = new Set<string>();
  const exported = new Map<string, Document>();
  const jiti = createJiti(path, { fsCache: false, tsconfigPaths: true, virtualModules: { poutine } });
  const stopWatching = onEachMongoose(path, (mongoose) => {
    versions.add(mongoose.version);
    keepOffline(mongoose, compiled);
  });
  try {
    for (const file of files) exported.set(relative(root, file), await contained(file, () => jiti.import(file)));
  } finally {
    stopWatching();
  }

  const unknown = [...versions].find((version) => !/^[89]\./.test(version));
  if (unknown)
    throw new ConfigError(`import reads Mongoose 8 and 9, but this project has ${unknown}. Upgrade it first.`);
  const models = [...compiled].filter((model) => model.db.models[model.modelName] === model);
  if (models.length === 0)
    throw new ConfigError(
      `${path} defines no Mongoose model. Point --mongoose at files that call mongoose.model() as they load.`,
    );
  return { models: withoutTwins(models), files, notes: unusedExports(exported, models) };
}

/** Calls `prepare` with each copy of Mongoose, under any name or in any folder, before the user's code gets it. */
function onEachMongoose(path: string, prepare: (mongoose: Document) => void): () => void {
  // Node 20 has no other way to hear of each CommonJS module, whether it is required or imported.
  const { extensions } = createRequire(path);
  const load = extensions[".js"];
  extensions[".js"] = (module, file) => {
    load(module, file);
    if (/[\\/]lib[\\/]index\.js$/.test(file) && module.exports?.constructor?.name === "Mongoose")
      prepare(module.exports);
  };
  return () => void (extensions[".js"] = load);
}

function keepOffline(mongoose: Document, compiled: Set<MongooseModel>): void {
  // `connect` and `createConnection` both end in `openUri`.
  mongoose.Connection.prototype.openUri = function (this: object): Promise<object> {
    return Promise.resolve(this);
  };
  // Mongoose calls `init` on each new model, of any connection, to create its collection and indexes.
  mongoose.Model.init = function (this: MongooseModel): Promise<object> {
    compiled.add(this);
    return Promise.resolve(this);
  };
  // jiti runs a file a second time if Node could not, and the second run must fail for the file's own reason.
  mongoose.set("overwriteModels", true);
}

/** Loads a file that may print, exit or wait for ever. */
async function contained(file: string, load: () => Promise<Document>): Promise<Document> {
  const [{ exit }, { write }] = [process, process.stdout];
  let giveUp = (): void => {};
  const stuck = new Promise<never>((_, reject) => {
    giveUp = () => reject(new Error("it waits for something that never happens, such as a connection."));
  });
  process.once("beforeExit", giveUp);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  process.exit = (code) => {
    throw new Error(`it called process.exit(${code ?? ""}).`);
  };
  try {
    return await Promise.race([load(), stuck]);
  } catch (cause) {
    throw notLoaded(file, cause);
  } finally {
    process.off("beforeExit", giveUp);
    process.exit = exit;
    process.stdout.write = write;
  }
}

/** One schema may be compiled under one name on many connections, as for tenants. */
function withoutTwins(models: MongooseModel[]): MongooseModel[] {
  const isTwin = (one: MongooseModel, other: MongooseModel): boolean =>
    one.schema === other.schema && one.modelName === other.modelName && one.collection.name === other.collection.name;
  return models.filter((model) => models.find((other) => isTwin(model, other)) === model);
}

/** A schema or a function that was meant to become a model later, and so never did. */
function unusedExports(exported: ReadonlyMap<string, Document>, models: readonly MongooseModel[]): Note[] {
  const used = new Set<Schema>();
  const use = (schema: Schema): void => {
    if (used.has(schema)) return;
    used.add(schema);
    [...schema.childSchemas.map((child) => child.schema), ...Object.values(schema.discriminators ?? {})].forEach(use);
  };
  for (const { schema } of models) use(schema);
  // Mongoose works on copies of some schemas, which keep the original's id.
  const ids = new Set([...used].flatMap((one: Document) => [one.$id, one.$originalSchemaId]));
  const names = new Set(models.map(({ modelName }) => modelName));
  const isFactory = (value: unknown): boolean => {
    const [call, , name] = /\bmodel\)?\(\s*(["'`]?)(\w*)/.exec(String(value)) ?? [];
    return call !== undefined && !names.has(name);
  };
  return [...exported].flatMap(([where, exports]) => {
    const values = new Set<Document>([
      exports?.default ?? exports,
      ...(exports?.modelName ? [] : Object.values(Object(exports))),
    ]);
    const notes = [...values].flatMap((value) => {
      if (value?.instanceOfSchema === true && !ids.has(value.$id)) return ["Exports a schema that no model has."];
      const makes = typeof value === "function" && !("modelName" in value) && isFactory(value);
      return makes ? ["Exports a function that makes a model. Call it in a file of its own, and import that."] : [];
    });
    return [...new Set(notes)].map((note) => ({ where, note }));
  });
}
