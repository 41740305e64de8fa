// The helpers of a rule that need only an object's values, and so serve models and embedded classes alike.

import { types } from "node:util";
import { suggest } from "../../config/nearest";
import { ConfigError } from "../../errors";
import { resolvePath } from "../../schema/paths";
import type { EmbeddedCheck, Patterns } from "../../types/fields";
import { getPath, headOf, isWithin, joined } from "../../values/paths";
import { ValidationErrors } from "../../values/validation-errors";
import { Definition } from "../definition/definition";

const PATTERNS: Patterns = Object.freeze({
  email: /^[^\s@]+@[^\s@.]+(?:\.[^\s@.]+)+$/,
  url: /^https?:\/\/[^\s/?#]+(?:[/?#]\S*)?$/i,
  slug: /^[a-z0-9]+(?:-[a-z0-9]+)*$/,
  uuid: /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
});

interface Subject {
  readonly definition: Definition;
  readonly instance: object;
  readonly errors: ValidationErrors;
  /** Where the object lies in its row, if it is embedded. */
  readonly prefix?: string;
  valueOf(name: string): unknown;
  readonly unloaded?: (path: string) => boolean;
}

export class ValueCheck {
  constructor(private readonly subject: Subject) {}

  get helpers(): EmbeddedCheck {
    const { errors } = this.subject;
    return {
      patterns: PATTERNS,
      add: (path, message) => void this.holds(false, path, message),
      has: (path = "") =>
        Object.keys(errors.byPath).some((failed) => this.#full(path) === "" || isWithin(failed, this.#full(path))),
      present: (path, message = "is required") => this.#present(path, message),
      matches: (path, pattern, message) => this.#matches(path, pattern, message),
    };
  }

  at(path: string): unknown {
    const [name, ...rest] = path.split(".");
    return getPath({ value: this.subject.valueOf(name) }, ["value", ...rest].join("."));
  }

  /** A misspelt path has no value, so most helpers would always pass it. */
  known(path: string): unknown {
    const { definition, instance } = this.subject;
    const { fields } = definition;
    const name = headOf(path);
    if (fields.named(name) ? resolvePath(fields, path).field : name in instance) return this.at(path);
    throw new ConfigError(
      `A rule of ${definition.name} checks "${path}", which is not a field.${suggest(path, fields.names) || " Declare it, with stored: false if it is not to be saved."}`,
    );
  }

  holds(good: boolean, path: string, message: string): boolean {
    if (!good) this.subject.errors.add(this.#full(path), message);
    return good;
  }

  #full(path: string): string {
    const { prefix = "" } = this.subject;
    return path === "" ? prefix : joined(prefix, path);
  }

  #present(path: string, message: string): boolean {
    const value = this.known(path);
    if (value === undefined && this.subject.unloaded?.(path)) return true;
    const blank = typeof value === "string" ? value.trim() === "" : Array.isArray(value) && value.length === 0;
    return this.holds(value !== undefined && value !== null && !blank, path, message);
  }

  #matches(path: string, pattern: RegExp | keyof Patterns, message: string | undefined): boolean {
    const [value, expected] = [this.known(path), typeof pattern === "string" ? PATTERNS[pattern] : pattern];
    if (!types.isRegExp(expected))
      throw new ConfigError(
        `check.matches takes a regular expression, or one of: ${Object.keys(PATTERNS).join(", ")}.`,
      );
    const good = value === undefined || value === null || (typeof value === "string" && value.search(expected) >= 0);
    return this.holds(
      good,
      path,
      message ?? (typeof pattern === "string" ? `must be a valid ${pattern}` : `must match ${pattern}`),
    );
  }
}
