// Tells a bad row, which fails alone, from a failure that would strike the other rows too.
import { MongoBulkWriteError, MongoServerError } from "mongodb";
import { isOfAfterHook } from "../../behaviors/hooks/running";
import { DuplicateKeyError, type ErrorCode, PoutineError, ValidationError } from "../../errors";
import { isOf } from "../../pool/error-classes";
import { isConnectionLoss, isOverload } from "../../pool/failover";
import { isError } from "../../values/objects";

const OF_ONE_ROW: readonly ErrorCode[] = ["VALIDATION", "DUPLICATE_KEY", "VETO", "ACCESS", "QUERY"];

/**
 * BadValue, TypeMismatch, PathNotViable, ConflictingUpdateOperators, DollarPrefixedFieldName, InvalidIdField,
 * ShardKeyNotFound, ImmutableField, DocumentValidationFailure, CannotIndexParallelArrays, and values that a geospatial or
 * a hashed index cannot take.
 */
const REFUSALS: unknown[] = [2, 14, 28, 40, 52, 53, 61, 66, 121, 171, 16755, 16766];

export function isOfOneRow(error: unknown): boolean {
  if (!isError(error) || isOfAfterHook(error)) return false;
  if (error instanceof PoutineError) return OF_ONE_ROW.includes(error.code);
  if (!isOf(error, MongoServerError) || isConnectionLoss(error) || isOverload(error)) return false;
  return REFUSALS.includes(error.code) || (isOf(error, MongoBulkWriteError) && [error.writeErrors].flat().length > 0);
}

/** In the form of a `ValidationError`, with the path `""` for what concerns the whole row. */
export function errorsOf(error: unknown): Record<string, string[]> {
  if (error instanceof ValidationError) return error.errors;
  if (error instanceof DuplicateKeyError && error.fields.length > 0)
    return Object.fromEntries(error.fields.map((field) => [field, ["is already taken"]]));
  return { "": [(error as Error).message] };
}
