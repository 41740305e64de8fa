// The fields in which a model numbers the states of a row.

import type { Settings } from "./definition";

/** The number that `lock` compares. Mongoose's `optimisticConcurrency` compares its own, so the two share that. */
export function lockKey({ lock, mongoose }: Settings): string | undefined {
  return lock ? mongoose?.versionKey || "_version" : undefined;
}

export function versionKeys(settings: Settings): string[] {
  const hasOwn = settings.versioned || lockKey(settings) === "_version";
  return [...(hasOwn ? ["_version"] : []), ...(settings.mongoose?.versionKey ? [settings.mongoose.versionKey] : [])];
}
