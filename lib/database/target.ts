import type { Document } from "mongodb";
import { QueryError } from "../errors";
import type { Handle } from "../pool/handle";
import type { Query } from "../query/query";
import type { Sort } from "../query/sort";
import { describe } from "../values/objects";
import type { Collection } from "./collection";
import type { Database } from "./database";
import type { Request } from "./operation";
import type { Scope } from "./scope";
import type { Step } from "./steps";

/** What a chain reads and writes: a collection, and the class that stands for its rows, if one does. */
export interface Target {
  readonly collection: string;
  /** The configuration that a class calls its own. Its behaviours follow it through other handles. */
  readonly home?: string;
  readonly mapper?: Mapper;
}

/** A target, and the handle through which it is reached. */
export interface Source {
  readonly db: Database;
  readonly handle: Handle;
  readonly target: Target;
}

/** Translates between a class and its stored rows. All but `step` and `save` run at once, when a call is made. */
export interface Mapper {
  readonly Scope: new (source: Source, query: Query) => Scope;
  readonly Collection: new (source: Source) => Collection;
  readonly sort: Sort;
  readonly perPage: number | undefined;
  readonly step: Step;
  /** An instance's id; any other value as it is. */
  identify(selector: unknown): unknown;
  storedPath(path: string): string;
  castFilter(filter: Document): Document;
  /** Gives the change in its stored form, with whatever else the mapper's step will need. */
  castChange(change: unknown, call: string): { change: unknown };
  castPipeline(stages: Document[]): Document[];
  /** Gives each item an id, and describes their insert. */
  admit(items: readonly unknown[]): Pick<Request, "documents" | "ownIds">;
  save(source: Source, query: Query, item: unknown): Promise<unknown>;
}

let targetOfClass: (type: object) => Target | undefined = () => undefined;

export function resolveClassesWith(resolve: typeof targetOfClass): void {
  targetOfClass = resolve;
}

export function resolveTarget(given: unknown): Target {
  if (typeof given === "string") return { collection: collectionName(given) };
  const target = typeof given === "function" ? targetOfClass(given) : undefined;
  if (target) return target;
  const what = typeof given === "function" ? `the class ${given.name}, which has no collection` : describe(given);
  throw new QueryError(`A target is a collection's name, a model, or a class given to persist, but this is ${what}.`);
}

export function collectionName(name: unknown): string {
  if (typeof name === "string" && name !== "" && !/[$\0]|^\.|\.$|\.\./.test(name)) return name;
  const given = typeof name === "string" ? JSON.stringify(name.slice(0, 80)) : describe(name);
  throw new QueryError(`A collection's name is a string with no $, NUL or stray dot, but this is ${given}.`);
}
