// The user's own files: the configuration, the models, and whatever they import.

import { copyFileSync, mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { createJiti } from "jiti";
import type { Document } from "mongodb";
import { ConfigError } from "../errors";
import * as poutine from "../index";
import { isError } from "../values/objects";
import type { Flags } from "./call";

export const CODE = /(?<!\.d|\.test|\.spec)\.[cm]?[jt]s$/;
const YAML = /\.ya?ml$/i;

let jiti: ReturnType<typeof createJiti> | undefined;

export function loadFile(path: string): Promise<Document> {
  // A second copy of the library would have configurations and models of its own.
  jiti ??= createJiti(resolve("poutine.js"), { fsCache: false, virtualModules: { poutine } });
  return jiti.import<Document>(path);
}

export interface Project {
  readonly db: poutine.Database;
  /** By the names that they are exported under, or else have. */
  readonly models: Record<string, poutine.LoadedModel>;
}

export async function openProject({ config, models: path }: Flags): Promise<Project> {
  // Before the files, which may take a handle as they load, and again after them, since they may configure.
  if (config !== undefined) poutine.configure.default = config;
  const models = path === undefined ? {} : await modelsAt(resolve(path));
  const db = poutine.connect(config);
  if (config !== undefined) poutine.configure.default = config;
  return { db, models };
}

async function modelsAt(path: string): Promise<Project["models"]> {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) throw new ConfigError(`There is no file or folder of models at ${path}. Check the path of --models.`);
  const files = found.isDirectory() ? filesBelow(path) : [path];
  const exported: Document = {};
  if (!found.isDirectory() && YAML.test(path)) Object.assign(exported, loneYamlModel(path));
  else
    for (const folder of new Set(files.filter((file) => YAML.test(file)).map(dirname)))
      Object.assign(exported, poutine.loadModels(folder));

  for (const file of files.filter((one) => CODE.test(one))) {
    const exports = await loadFile(file).catch((cause: unknown) => {
      throw notLoaded(file, cause);
    });
    for (const [name, value] of Object.entries(exports))
      if (hasCollection(value)) exported[name === "default" ? value.name : name] = value;
  }

  const others = poutine.models().filter((model) => !Object.values(exported).includes(model));
  const models = {
    ...Object.fromEntries(others.map((model, place) => [model.name || `unnamed${place + 1}`, model])),
    ...exported,
  };
  if (Object.keys(models).length > 0) return models;
  throw new ConfigError(`${path} has no model with a collection. Point --models at the files that define them.`);
}

export function notLoaded(file: string, cause: unknown): ConfigError {
  const [first, second = ""] = (isError(cause) ? cause.message : String(cause)).split("\n");
  return new ConfigError(`${file} could not be loaded: ${first}${/^Require stack/.test(second) ? "" : second}`, {
    cause,
  });
}

function hasCollection(value: unknown): value is poutine.LoadedModel {
  return (
    typeof value === "function" &&
    value.prototype instanceof poutine.Model &&
    (value as poutine.LoadedModel).collection_name !== undefined
  );
}

export function filesBelow(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(
    ({ name }) => !name.startsWith(".") && name !== "node_modules",
  );
  return entries
    .flatMap((entry) => (entry.isDirectory() ? filesBelow(join(folder, entry.name)) : [join(folder, entry.name)]))
    .sort();
}

/** `loadModels` takes a folder, and this file's own may hold any other YAML. */
function loneYamlModel(path: string): Project["models"] {
  const folder = mkdtempSync(join(tmpdir(), "poutine-model-"));
  try {
    copyFileSync(path, join(folder, basename(path)));
    return poutine.loadModels(folder);
  } catch (cause) {
    throw new ConfigError((cause as Error).message.replaceAll(folder, dirname(path)), { cause });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
