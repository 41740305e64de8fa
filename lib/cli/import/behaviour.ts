// Lists the code and the options of a schema that cannot be carried over.

import { quoted } from "../generate/literals";
import type { MongooseModel, Schema } from "./mongoose";

const OWN_PLUGINS = /^(saveSubdocs|shardingPlugin|trackTransaction|validateBeforeSave|removeSubdocs|addIdGetter)$/;
/** Mongoose 9 marks most of its own hooks, but 8 has only their names to go by. */
const OWN_HOOKS =
  /^(validateBeforeSave|(saveSubdocs|removeSubdocs|shardingPlugin|trackTransaction|timestamps|virtual)(Pre|Post)[A-Z]\w+|_setTimestampsOnUpdate)$/;

const READ_ELSEWHERE = [
  ...["collection", "timestamps", "versionKey", "minimize", "strict", "optimisticConcurrency", "discriminatorKey"],
  ...["collation", "capped", "timeseries", "expireAfterSeconds", "expires", "shardKey", "_id", "id", "typeKey"],
  ...["methods", "statics", "query", "virtuals", "pluralization", "excludeIndexes", "overwriteModels"],
  ...["suppressReservedKeysWarning"],
];

export function behaviourNotes(schema: Schema): string[] {
  const hooks = (when: string, all: Schema["s"]["hooks"]["_pres"]): string[] =>
    [...all].flatMap(([event, list]) =>
      list.filter(({ fn }) => !OWN_HOOKS.test(fn.name)).map(() => `${when}(${quoted(String(event))})`),
    );
  const isPlainVirtual = ([name, { options, getters }]: [string, Schema["virtuals"][string]]): boolean =>
    !Object.hasOwn(schema.aliases, name) &&
    !options?.ref &&
    !options?.refPath &&
    !(name === "id" && getters.every((getter) => getter.name === "idGetter"));
  const virtuals = Object.entries(schema.virtuals).filter(isPlainVirtual);
  const plugins = schema.plugins.map(({ fn }) => fn.name).filter((name) => !OWN_PLUGINS.test(name));
  const options = Object.entries(schema._userProvidedOptions ?? {}).filter(
    ([name, value]) => value !== undefined && !READ_ELSEWHERE.includes(name) && (name !== "strictQuery" || value),
  );
  const methods = Object.keys(schema.methods).filter((name) => name !== "initializeTimestamps");
  return [
    ...leftOut("hook", [...hooks("pre", schema.s.hooks._pres), ...hooks("post", schema.s.hooks._posts)]),
    ...leftOut("method", methods),
    ...leftOut("static", Object.keys(schema.statics)),
    ...leftOut("query helper", Object.keys(schema.query ?? {})),
    ...leftOut(
      "virtual",
      virtuals.map(([name]) => name),
    ),
    ...leftOut(
      "schema's option",
      options.map(([name]) => name),
    ),
    ...plugins.map(
      (name) => `The plugin ${name || "with no name"} was left out, but for the fields and indexes that it added.`,
    ),
    ...(schema._searchIndexes?.length ? ["The Atlas Search indexes were left out. They stay on the server."] : []),
  ];
}

/** What a model has beyond its schema. */
export function modelNotes(model: MongooseModel): string[] {
  const { base, schema } = model;
  const assigned = (holder: object, isKnown: (name: string) => boolean): string[] =>
    Object.entries(Object.getOwnPropertyDescriptors(holder)).flatMap(([name, { value }]) =>
      typeof value === "function" && !name.startsWith("$") && !isKnown(name) ? [name] : [],
    );
  const { prototype } = model as unknown as { prototype: object };
  const statics = assigned(
    model,
    (name) => name in base.Model || name in schema.statics || /^(model|Query)$/.test(name),
  );
  const methods = assigned(prototype, (name) => name in Object.getPrototypeOf(prototype) || name in schema.methods);
  const globals = ["toJSON", "toObject"].filter((name) => base.options[name]);
  return [...leftOut("static", statics), ...leftOut("method", methods), ...leftOut("global option", globals)];
}

function leftOut(kind: string, names: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  const listed = [...counts].map(([name, count]) => (count > 1 ? `${name} ×${count}` : name));
  if (listed.length === 0) return [];
  return [
    listed.length === 1
      ? `The ${kind} ${listed[0]} was left out.`
      : `These ${kind}s were left out: ${listed.join(", ")}.`,
  ];
}
