import { ConfigError } from "../../errors";
import { anything, checkOptions, flag, text, uncopied } from "../../query/options";
import type { FieldType, FieldTypeOptions, StoredType } from "../../types/fields";
import { describe } from "../../values/objects";
import type { FieldType as Behaviour } from "../field";
import { AS_TYPE, defining } from "../parse";
import { builtInScalar } from "../types/built-in";
import type { Conversions } from "./converter";
import { customType } from "./type";

const conversion = uncopied("a function", (value) => typeof value === "function");
const REQUIRED = { name: text, stored: anything, cast: conversion, store: conversion, load: conversion };
const RULES = { ...REQUIRED, json: conversion, comparable: flag };

/** A class, so that a declaration does not take it for a nested object. */
class DeclaredType {
  readonly #behaviour: Behaviour;

  constructor(
    readonly name: string,
    behaviour: Behaviour,
  ) {
    this.#behaviour = behaviour;
  }

  [AS_TYPE](): Behaviour {
    return this.#behaviour;
  }
}

/**
 * Makes a type of field from functions that convert its values. A model can declare it wherever it can declare `String`.
 *
 * @example
 * ```ts
 * const Link = fieldType({
 *   name: "Link",
 *   stored: String,
 *   cast: (value: URL | string) => new URL(value),
 *   store: (url) => url.href,
 *   load: (href) => new URL(href),
 * });
 * class Bookmark extends Model.define("bookmarks", { link: { type: Link, required: true }, mirrors: [Link] }) {}
 *
 * const bookmark = await Bookmark.create({ link: "https://example.com/curds" });
 * console.log(bookmark.link.hostname);
 * ```
 * @throws {ConfigError} if an option is missing, or `stored` is not a built-in scalar type.
 */
export function fieldType<Stored extends StoredType, Input, Live, InJson = Live>(
  options: FieldTypeOptions<Stored, Input, Live, InJson>,
): FieldType<Live, Input, InJson, Stored> {
  const given = defining("fieldType", () =>
    checkOptions<Conversions & { stored: unknown }>(options, RULES, "fieldType"),
  );
  const missing = Object.keys(REQUIRED).filter((name) => Reflect.get(given, name) === undefined);
  if (missing.length > 0)
    throw new ConfigError(`fieldType needs name, stored, cast, store and load, but lacks ${missing.join(", ")}.`);
  const stored = builtInScalar(given.stored);
  if (stored === undefined) {
    const what = typeof given.stored === "function" ? given.stored.name : describe(given.stored);
    throw new ConfigError(
      `The field type ${given.name} cannot be stored as ${what}. Use String, Number, Boolean, Date, ObjectId, BigInt, Decimal128, Double, Int32, UUID or Buffer. For a value with several fields, use Model.embedded.`,
    );
  }
  // The member "~type" exists only for the compiler.
  return new DeclaredType(given.name, customType(given, { ...stored, name: "", key: "" })) as never;
}
