// A request's body is tried on an instance that is then thrown away. Setters, defaults and rules need one for `this`.

import { types } from "node:util";
import type { Document } from "mongodb";
import type { Definition, ModelLayer } from "../../record/definition/definition";
import { recordOf } from "../../record/tracking/instance";
import type { Tracked } from "../../record/tracking/tracked";

/** The answer of a function that looked at more than the body tells. */
export const UNKNOWN = Symbol("unknown");

/** It notices when users' code reads a value that only the server or the stored row has. */
export class Trial {
  readonly instance: Document;
  readonly record: Tracked;
  #hasGuessed = false;

  /** `settled` has the fields for which the body speaks, even by leaving them out. */
  constructor(
    definition: Definition,
    readonly settled: Set<string>,
    readonly isNew: boolean,
  ) {
    this.instance = (definition.form as ModelLayer).withValues(definition, {});
    this.record = recordOf(this.instance);
    for (const name of definition.fields.names) this.#watch(name, (value) => (this.note(name), value));
    this.#watch(
      "_",
      (values) =>
        new Proxy(values as Document, { get: (target, name) => (this.note(String(name)), Reflect.get(target, name)) }),
    );
    this.#watch("isNew", () => isNew);
    for (const name of ["changed", "changes", "was"]) this.#watch(name, (method) => (this.noteComparison(), method));
    if (!definition.fields.named("id")) this.#watch("id", (id) => (this.note("_id"), id));
  }

  isUnknown(name: string): boolean {
    const field = this.record.definition.fields.named(name);
    return !!field && !this.settled.has(name) && this.record.read(field) === undefined;
  }

  note(name: string): void {
    if (this.isUnknown(name)) this.#hasGuessed = true;
  }

  /** Only the stored row can tell what an update changes. */
  noteComparison(): void {
    if (!this.isNew) this.#hasGuessed = true;
  }

  /** Neither the result nor the error of `call` counts if it read an unknown value. */
  attempt<T>(call: () => T): T | typeof UNKNOWN {
    const outer = this.#hasGuessed;
    this.#hasGuessed = false;
    try {
      const result = call();
      return this.#hasGuessed ? UNKNOWN : result;
    } catch (error) {
      if (this.#hasGuessed) return UNKNOWN;
      throw error;
    } finally {
      this.#hasGuessed = outer;
    }
  }

  /** An async function is taken to need the database, and is left for the save. */
  readonly consult = (code: object, call: () => unknown): unknown => {
    const answer = types.isAsyncFunction(code) ? UNKNOWN : this.attempt(call);
    return answer === UNKNOWN ? undefined : answer;
  };

  #watch(name: string, seen: (value: unknown) => unknown): void {
    const { instance } = this;
    const prototype: object = Object.getPrototypeOf(instance);
    Object.defineProperty(instance, name, {
      get: () => seen(Reflect.get(prototype, name, instance)),
      set: (value) => void Reflect.set(prototype, name, value, instance),
    });
  }
}
