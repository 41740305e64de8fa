import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import { ConfigError } from "../../errors";
import { checkOptions, oneOf } from "../../query/options";
import { definitionOfClass } from "../../record/definition/targets";
import { TrackedObject } from "../../record/tracking/instance";
import { FIELD_RULES } from "../../schema/descriptor";
import { defining } from "../../schema/parse";
import type { ModelSchema, SchemaFor, SchemaName, SchemaOptions, SchemaUse } from "../../types/model-schema";
import type { AnyModel } from "../../types/model-scope";
import { describe } from "../../values/objects";
import { checkBody } from "./check-body";
import { checkJson } from "./check-json";
import { jsonSchemaOf } from "./json-schema";
import { Offer } from "./offer";

const RULES = { pick: FIELD_RULES.tags, omit: FIELD_RULES.tags };
const useRule = oneOf("create", "update", "json");

/**
 * Makes a Standard Schema of a model, with Standard JSON Schema, for tRPC, Hono and OpenAPI tools. `"create"` and
 * `"update"` cast and check a request's body with no I/O, and refuse what the library keeps, such as timestamps.
 * `"json"` describes what an instance sends.
 *
 * @example
 * ```ts
 * const NewPost = schemaOf(Post, "create", { pick: ["title"] });
 * const result = await NewPost["~standard"].validate({ title: "Curds" });
 * if (!result.issues) await Post.create(result.value);
 * ```
 * @throws {ConfigError} if `pick` or `omit` has a name that the schema cannot have.
 */
export function schemaOf<
  C extends AnyModel,
  Use extends SchemaUse,
  Picked extends SchemaName<C, Use> = never,
  Left extends SchemaName<C, Use> = never,
>(model: C, use: Use, options?: SchemaOptions<Picked, Left>): NoInfer<SchemaFor<C, Use, Picked, Left>>;
export function schemaOf(model: unknown, use: SchemaUse, options?: unknown): ModelSchema {
  const offer = defining("schemaOf", () => {
    const definition = Object(model).prototype instanceof TrackedObject ? definitionOfClass(model) : undefined;
    if (!definition) throw new ConfigError(`schemaOf takes a model first, but got ${describe(model)}.`);
    useRule(use, "use");
    return new Offer(definition, use, checkOptions<SchemaOptions>(options, RULES, "schemaOf"));
  });
  offer.checkNames();
  const writer = (side: "input" | "output") => (given?: StandardJSONSchemaV1.Options) =>
    jsonSchemaOf(offer, side, given?.target ?? "draft-2020-12");
  return {
    "~standard": {
      version: 1,
      vendor: "poutine",
      validate: (value) => (use === "json" ? checkJson(offer, value) : checkBody(offer, value)),
      jsonSchema: { input: writer("input"), output: writer("output") },
    },
  };
}
