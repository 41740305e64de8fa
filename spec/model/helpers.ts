import assert from "node:assert/strict";
import { ValidationError } from "../../lib";

/** The write is a `ValidationError` on exactly these paths. */
export function refusedAt(promise, ...paths) {
  return assert.rejects(promise, (error) => {
    assert.ok(error instanceof ValidationError, error);
    assert.deepEqual(Object.keys(error.errors), paths);
    return true;
  });
}
