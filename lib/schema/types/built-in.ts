import { BIGINT } from "./bigint";
import { BOOLEAN } from "./boolean";
import { BUFFER } from "./buffer";
import { DATE } from "./date";
import { DECIMAL } from "./decimal";
import { INTEGER, NUMBER } from "./number";
import { OBJECT_ID } from "./object-id";
import type { ScalarType } from "./scalar";
import { DOUBLE, INT32 } from "./sized-numbers";
import { STRING } from "./string";
import { UUID_TYPE } from "./uuid";

/** The built-in scalar type that a declaration's type names, if any. */
export function builtInScalar(declared: unknown): ScalarType | undefined {
  const types = [STRING, NUMBER, INTEGER, BOOLEAN, DATE, OBJECT_ID, BIGINT, DECIMAL, DOUBLE, INT32, UUID_TYPE, BUFFER];
  return types.find((type) => type.isNamedBy?.(declared));
}
