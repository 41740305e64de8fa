import type { Definition } from "../definition/definition";
import { persistedRecordOf } from "../persisted/record";
import { isInstance, recordOf } from "./instance";
import type { Tracked } from "./tracked";

/** The record of a model's instance, or of an object of a persisted class. */
export function trackedAs(definition: Definition, object: object): Tracked {
  return isInstance(object) ? recordOf(object) : persistedRecordOf(definition, object);
}
