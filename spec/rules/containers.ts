// The places in a row where a field can be: at the top, and in one or two containers.
import { Model } from "../../lib";
import { isDescriptor } from "../../lib/schema/parse";

/** A declaration that no rule's values suit, for a variant beside the one under test. */
export const HOSTILE = { type: String, uppercase: true, enum: ["NEVER"] };

function withVariants(own, other) {
  class Base extends Model.embedded({}, { discriminator: "kind" }) {}
  class Other extends Base.extend(other) {}
  class Own extends Base.extend(own) {}
  Other.variant("other");
  Own.variant("own");
  return Base;
}

/**
 * `declare` gives the declaration around another, and `steps` the way in. The step "v" is a field, which `as` may
 * rename, "0" is an item, and "k" is a Map's key. A container with a `mark` holds a variant.
 */
const CONTAINERS = {
  object: { declare: (v) => ({ type: { v } }), steps: ["v"] },
  array: { declare: (v) => [v], steps: ["0"] },
  "array of objects": { declare: (v) => [{ v }], steps: ["0", "v"] },
  Map: { declare: (v) => ({ type: Map, of: v }), steps: ["k"] },
  "Map of objects": { declare: (v) => ({ type: Map, of: { v } }), steps: ["k", "v"] },
  embedded: { declare: (v) => Model.embedded({ v }), steps: ["v"] },
  "one variant": { declare: (v) => withVariants({ v }, {}), steps: ["v"], mark: "own" },
  "variants alike": { declare: (v) => withVariants({ v }, { v }), steps: ["v"], mark: "own" },
  "variants apart": { declare: (v) => withVariants({ v }, { v: HOSTILE }), steps: ["v"], mark: "own" },
};

export class Place {
  /** Each step, with the mark of the object that it is taken in. */
  readonly steps: { key: string; mark?: string }[];

  constructor(
    /** The top-level field. */
    readonly field: string,
    readonly containers: string[],
  ) {
    const inner = containers.flatMap((name) => {
      const { steps, mark } = CONTAINERS[name];
      return steps.map((key) => ({ key, mark }));
    });
    this.steps = [{ key: field }, ...inner];
  }

  get name() {
    return this.containers.join(" > ") || "top level";
  }

  get inArray() {
    return this.steps.some(({ key }) => key === "0");
  }

  get inMap() {
    return this.steps.some(({ key }) => key === "k");
  }

  /** False for an item or a Map's value, which has no name. */
  get isNamed() {
    return !["0", "k"].includes(this.steps.at(-1).key);
  }

  /** With a `suffix`, each field on the way is stored under its name and that. */
  declare(leaf, suffix = "") {
    const named = (field, name) =>
      suffix && !["0", "k"].includes(name)
        ? { ...(isDescriptor(field) ? field : { type: field }), as: name + suffix }
        : field;
    const around = (inner, name) => CONTAINERS[name].declare(named(inner, CONTAINERS[name].steps.at(-1)));
    return named(this.containers.reduceRight(around, leaf), this.field);
  }

  keys(suffix = "") {
    return this.steps.map(({ key }) => (["0", "k"].includes(key) ? key : key + suffix));
  }

  get path() {
    return this.keys().join(".");
  }

  /** The path as a projection or an index takes it. */
  pathInAll(suffix = "") {
    return this.keys(suffix)
      .filter((key) => key !== "0")
      .join(".");
  }

  /** The server's paths pass one array at a time. */
  get inNestedArrays() {
    return this.path.includes(".0.0");
  }

  /** A row with only this value, from the step `from` on. */
  wrap(value, suffix = "", from = 0) {
    const keys = this.keys(suffix);
    return this.steps.slice(from).reduceRight((inner, { mark }, at) => {
      const key = keys[from + at];
      return key === "0" ? [inner] : { ...(mark && { kind: mark }), ...(inner !== undefined && { [key]: inner }) };
    }, value);
  }

  /** The filter that names the variants on the way. */
  get marks() {
    const keys = this.keys();
    return Object.fromEntries(
      this.steps.flatMap(({ mark }, at) => (mark ? [[[...keys.slice(0, at), "kind"].join("."), mark]] : [])),
    );
  }

  read(row, suffix = "") {
    return this.keys(suffix).reduce(childOf, row);
  }

  /** Edits a loaded instance in place. */
  write(instance, value) {
    const keys = this.keys();
    const holder = keys.slice(0, -1).reduce(childOf, instance);
    if (holder instanceof Map) holder.set(keys.at(-1), value);
    else holder[keys.at(-1)] = value;
  }
}

function childOf(holder, key) {
  return holder instanceof Map ? holder.get(key) : holder?.[key];
}

const names = Object.keys(CONTAINERS);
const nestings = [[], ...names.map((name) => [name]), ...names.flatMap((outer) => names.map((name) => [outer, name]))];

export const PLACES = nestings.map((containers, at) => new Place(`p${at}`, containers));
