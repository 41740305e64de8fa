import type { Document } from "mongodb";
import type * as Yaml from "yaml";
import { suggest } from "../../config/nearest";
import { ConfigError, PoutineError } from "../../errors";
import { MAX_DEPTH } from "../../values/copy";
import { describe, isPlainObject, setOwn } from "../../values/objects";
import { parseFile, yaml, type Parsed } from "./parse";

/** Far more than any model has, and few enough to be counted at once. Aliases count each time they are used. */
const MAX_VALUES = 50_000;
const MAX_CHARACTERS = 4 * 1024 * 1024;
/** No error names a place below an option's item, such as keys.pages.tags.0. */
const NOTED_DEPTH = 4;
const MAX_KEY_LENGTH = 255;

export type Place = readonly (string | number)[];

/** Without brackets, YAML reads `a, b` as one text. */
export function listOf(value: unknown): unknown[] {
  return typeof value === "string"
    ? value
        .replace(/,\s*$/, "")
        .split(",")
        .map((item) => item.trim())
    : [value].flat();
}

/** One YAML file as plain data, which can say on what line each part of it stands. */
export class ModelFile {
  readonly data: unknown;
  readonly #lines = new Map<string, number>();
  readonly #yaml = yaml();
  readonly #parsed: Parsed;
  readonly #anchors = new Map<string, unknown>();
  readonly #aliases = new Map<unknown, unknown>();
  #values = 0;
  #characters = 0;

  constructor(readonly path: string) {
    this.#parsed = parseFile(path);
    this.data = this.#plain(this.#parsed.contents, []);
  }

  error(place: Place, message: string, cause?: unknown): ConfigError {
    let line: number | undefined;
    for (let length = place.length; line === undefined && length > 0; length--)
      line = this.#lines.get(place.slice(0, length).join("\0"));
    return new ConfigError(`${this.path}:${line ?? 1}: ${message}`, { cause });
  }

  /** Runs a declaration, and says where it came from if it fails. */
  at<T>(place: Place, declare: () => T): T {
    try {
      return declare();
    } catch (error) {
      throw error instanceof PoutineError && !error.message.startsWith(this.path)
        ? this.error(place, error.message, error)
        : error;
    }
  }

  /** A mapping whose keys, if they are given, are the only ones allowed. One that was left empty has none. */
  mapping(value: unknown, place: Place, known?: readonly string[]): Document {
    if (value === undefined || value === null) return {};
    if (!isPlainObject(value))
      throw this.error(
        place,
        `${place.length > 0 ? `"${place.at(-1)}"` : "A model"} must be a mapping of keys to values, but is ${describe(value)}.`,
      );
    const unknown = known && Object.keys(value).find((key) => !known.includes(key));
    if (known && unknown !== undefined)
      throw this.error(
        [...place, unknown],
        `Unknown key "${unknown.slice(0, 80)}".${suggest(unknown, known)} The keys here are: ${known.join(", ")}.`,
      );
    return value;
  }

  /** A list of names, with or without its brackets. */
  names(value: unknown, place: Place): string[] {
    const names: unknown[] = value === undefined || value === null ? [] : listOf(value);
    const bad = names.findIndex((name) => typeof name !== "string" || name === "");
    if (bad >= 0)
      throw this.error(
        [...place, bad],
        `"${place.at(-1)}" must be a list of names, but holds ${describe(names[bad])}.`,
      );
    return names as string[];
  }

  #plain(given: unknown, place: Place): unknown {
    const { isAlias, isMap, isScalar, isSeq } = this.#yaml;
    if (++this.#values > MAX_VALUES || this.#characters > MAX_CHARACTERS)
      throw this.error(
        place,
        `The file has more than ${MAX_VALUES} values, or 4 MB of text, once its aliases are expanded. Simplify it.`,
      );
    if (place.length > MAX_DEPTH)
      throw this.error(place, `This is nested more than ${MAX_DEPTH} levels deep, or refers to itself.`);
    if (isAlias(given) && !this.#aliases.has(given)) this.#aliases.set(given, this.#anchors.get(given.source));
    const node = (isAlias(given) ? this.#aliases.get(given) : given) as Yaml.Node | null | undefined;
    if (node === undefined)
      throw this.error(
        place,
        `No anchor comes before the alias *${(given as Yaml.Alias).source}. If it is text, quote it.`,
      );
    if (node === given && node?.anchor) this.#anchors.set(node.anchor, node);
    if (isSeq(node)) return node.items.map((item, index) => this.#plain(item, this.#noted(item, [...place, index])));
    if (!isMap(node)) return isScalar(node) ? this.#scalar(node, place) : null;
    const object: Document = {};
    const merged: unknown[] = [];
    for (const { key, value } of node.items) {
      if (!isScalar(key))
        throw this.error(this.#noted(key, [...place, "?"]), "A key must be plain text. Check the braces, or quote it.");
      const name = String(key.value);
      const inner = this.#noted(key, [...place, name]);
      if (name.length > MAX_KEY_LENGTH)
        throw this.error(inner, `A key is longer than ${MAX_KEY_LENGTH} characters. Check the colons and quotes.`);
      if (Object.hasOwn(object, name))
        throw this.error(inner, `The key "${name.slice(0, 80)}" is there twice. Keep one.`);
      if (name === "<<") merged.push(...[this.#plain(value, inner)].flat());
      else setOwn(object, name, this.#plain(value, inner));
    }
    return merged.reduce<Document>((own, base) => ({ ...this.mapping(base, [...place, "<<"]), ...own }), object);
  }

  #scalar({ value, source = "", type }: Yaml.Scalar, place: Place): unknown {
    this.#characters += source.length;
    if (typeof value === "number" && /^[-+]?\d+$/.test(source) && !Number.isSafeInteger(value))
      throw this.error(place, `${source.slice(0, 80)} has too many digits for a number. If it is text, quote it.`);
    // Curly quotes, escaped to keep the bundle in ASCII.
    if (type === "PLAIN" && /^[\u201c\u2018\u201e].*[\u201d\u2019\u201c]$/.test(source))
      throw this.error(place, `YAML takes curly quotes for part of the text. Use straight ones, or put those around.`);
    return value;
  }

  #noted(node: unknown, place: Place): Place {
    const offset = (node as Yaml.Node | null)?.range?.[0];
    if (offset !== undefined && place.length <= NOTED_DEPTH)
      this.#lines.set(place.join("\0"), this.#parsed.lineAt(offset));
    return place;
  }
}
