import type { Document } from "mongodb";
import type * as Yaml from "yaml";
import { suggest } from "../../config/nearest";
import { readTextFile } from "../../config/text-file";
import { ConfigError, PoutineError } from "../../errors";
import { MAX_DEPTH } from "../../query/copy";
import { describe, isPlainObject, setOwn } from "../../query/values";

/** Far more than any model has, and few enough to be counted at once. Aliases count each time they are used. */
const MAX_VALUES = 50_000;

export type Place = readonly (string | number)[];

/** One YAML file as plain data, which can say on what line each part of it stands. */
export class ModelFile {
  readonly data: unknown;
  readonly #lines = new Map<string, number>();
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, so that others do not pay for it at start-up
  readonly #yaml = require("yaml") as typeof Yaml;
  readonly #counter = new this.#yaml.LineCounter();
  readonly #anchors = new Map<string, unknown>();
  readonly #aliases = new Map<unknown, unknown>();
  #values = 0;

  constructor(readonly path: string) {
    // Repeated keys are found below: the parser's own search takes quadratic time.
    const options = {
      lineCounter: this.#counter,
      prettyErrors: false,
      uniqueKeys: false,
      schema: "core",
      logLevel: "error",
    } as const;
    const document = this.#yaml.parseDocument(readTextFile(path), options);
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) {
      const { line, col } = this.#counter.linePos(problem.pos[0]);
      const message =
        problem.code === "MULTIPLE_DOCS" ? "A file holds one model, so it has no second ---" : problem.message;
      throw new ConfigError(`${path}:${line}:${col}: ${message.slice(0, 200)}.`, { cause: problem });
    }
    this.data = this.#plain(document.contents, []);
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

  /** A list of names, or one name. */
  names(value: unknown, place: Place): string[] {
    const names: unknown[] = value === undefined || value === null ? [] : [value].flat();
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
    if (++this.#values > MAX_VALUES)
      throw this.error(
        place,
        `The file has more than ${MAX_VALUES} values once its aliases are expanded. Split or simplify it.`,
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
    if (!isMap(node)) return isScalar(node) ? node.value : null;
    const object: Document = {};
    const merged: unknown[] = [];
    for (const { key, value } of node.items) {
      if (!isScalar(key))
        throw this.error(this.#noted(key, [...place, "?"]), "A key must be plain text. Check the braces, or quote it.");
      const name = String(key.value);
      const inner = this.#noted(key, [...place, name]);
      if (Object.hasOwn(object, name))
        throw this.error(inner, `The key "${name.slice(0, 80)}" is there twice. Keep one.`);
      if (name === "<<") merged.push(...[this.#plain(value, inner)].flat());
      else setOwn(object, name, this.#plain(value, inner));
    }
    return merged.reduce<Document>((own, base) => ({ ...this.mapping(base, [...place, "<<"]), ...own }), object);
  }

  #noted(node: unknown, place: Place): Place {
    const offset = (node as Yaml.Node | null)?.range?.[0];
    if (offset !== undefined) this.#lines.set(place.join("\0"), this.#counter.linePos(offset).line);
    return place;
  }
}
