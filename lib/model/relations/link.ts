// Reads the arguments of `hasMany`, `hasOne` and `belongsTo`.

import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { ConfigError } from "../../errors";
import { anything, checkOptions, flag, type Rules, text } from "../../query/options";
import { Definition } from "../../record/definition/definition";
import { definitionOfClass } from "../../record/definition/targets";
import { isInstance } from "../../record/tracking/instance";
import { defining } from "../../schema/parse";
import { copyValue } from "../../values/copy";
import { describe, isPlainObject } from "../../values/objects";
import type { Choice, Link } from "../query";
import { keyIn, resolveEnd } from "./keys";
import { probes } from "./naming";
import { classOf, isOwner } from "./owners";

const BY_RULES: Rules = { by: text };
const DEEP_RULES: Rules = { ...BY_RULES, deep: flag };
const THROUGH_RULES: Rules = { through: anything, from: text, to: text };
const CHOICE_RULES: Rules = { ...BY_RULES, type: text };

const THROUGH_USAGE = `hasMany(this, Model, { through: Third, from: "key", to: "key" })`;
const CHOICE_USAGE = `belongsTo(this, { name: Model, … }, "key", { type: "field" })`;

export function parseLink(kind: Link["kind"], owner: unknown, type: unknown, key: unknown, options: unknown): Link {
  const hasChoice = kind === "belongsTo" && isPlainObject(type);
  const isThrough = kind === "hasMany" && isPlainObject(key);
  const usage = isThrough ? THROUGH_USAGE : hasChoice ? CHOICE_USAGE : `${kind}(this, Model, "key")`;
  if (!isOwner(owner)) throw new ConfigError(`${kind} takes a model's instance first: ${usage}.`);
  if (kind !== "belongsTo" && !isInstance(owner))
    throw new ConfigError(`An embedded class can have a belongsTo, but no ${kind}. Declare that on its model.`);
  if (isThrough && options !== undefined)
    throw new ConfigError(`hasMany through a third model takes no more arguments, and joins by _id: ${usage}.`);
  const definition = classOf(owner);
  const given = defining(kind, () =>
    isThrough
      ? checkOptions<Document>(key, THROUGH_RULES, kind)
      : checkOptions<Document>(options, hasChoice ? CHOICE_RULES : kind === "hasOne" ? BY_RULES : DEEP_RULES, kind),
  );
  const model = (one: unknown, place: string): Definition => {
    const found = definitionOfClass(one);
    if (found?.isModel) return found;
    throw new ConfigError(`${kind} takes a model ${place}, but got ${describe(one)}: ${usage}.`);
  };
  const field = (holder: Definition, path: unknown, place: string): string => {
    if (typeof path !== "string")
      throw new ConfigError(
        `${kind} takes the name of a field of ${holder.name} ${place}, but got ${describe(path)}: ${usage}.`,
      );
    if (resolveEnd([holder, path]).field) return path;
    throw new ConfigError(
      `${kind} goes by the key "${path}", which is not a field of ${holder.name}.${suggest(path, holder.fields.names)}`,
    );
  };
  const read = (path: string): unknown => ownersValue(owner, path);
  const joined = (holder: Definition): string =>
    given.by === undefined ? holder.idField.name : field(holder, given.by, "as by");

  let choice: Choice | undefined;
  if (hasChoice) {
    const targets = new Map(Object.entries(type).map(([name, one]) => [name, model(one, `for "${name}"`)]));
    if (targets.size === 0)
      throw new ConfigError(`belongsTo takes a model, or several by name: { post: Post, photo: Photo }.`);
    const path = field(definition, given.type, "as the option type");
    choice = {
      type: path,
      targets,
      name: probes.has(owner) ? (probes.get(owner) ?? [...targets.keys()][0]) : read(path),
    };
  }
  const target = choice
    ? (choice.targets.get(choice.name as string) ?? [...choice.targets.values()][0])
    : model(type, "second");

  const deep: boolean | undefined = given.deep;
  if (kind === "belongsTo") {
    const near = field(definition, key, "third");
    return { kind, owner, target, near, far: joined(target), value: read(near), choice, deep };
  }
  const near = joined(definition);
  if (!isThrough) return { kind, owner, target, near, far: field(target, key, "third"), value: read(near), deep };
  const third = model(given.through, "as through");
  const through = { model: third, from: field(third, given.from, "as from"), to: field(third, given.to, "as to") };
  return { kind, owner, target, near, far: target.idField.name, value: read(near), through };
}

export function ownersValue(owner: object, path: string): unknown {
  return probes.has(owner) ? undefined : copyValue(keyIn(owner, path), undefined, path);
}
