import assert from "node:assert/strict";
import Ajv from "ajv";
import Ajv2020 from "ajv/dist/2020";
import addFormats from "ajv-formats";

export const TARGETS = ["draft-2020-12", "draft-07", "openapi-3.0"];

export const check = (schema, value) => schema["~standard"].validate(value);

export function accepted(schema, value) {
  const result = check(schema, value);
  assert.ok("value" in result, JSON.stringify(result));
  return result.value;
}

/** Each issue as "path: message". */
export const issuesOf = (schema, value) =>
  check(schema, value).issues?.map(({ path, message }) => `${path.join("/")}: ${message}`) ?? [];

export function compiled(schema, target = "draft-2020-12", side = "input") {
  const ajv = new (target === "draft-2020-12" ? Ajv2020 : Ajv)({ strict: true, ownProperties: true });
  addFormats(ajv);
  const written = schema["~standard"].jsonSchema[side]({ target });
  assert.deepEqual(JSON.parse(JSON.stringify(written)), written);
  return ajv.compile(written);
}
