import { ownerOf } from "../behaviors/declarations";
import { declareShardKey } from "../behaviors/shard-keys";
import { suggest } from "../config/nearest";
import { ConfigError } from "../errors";
import type { ShardKey } from "../query/shard-key";
import type { Definition } from "../record/definition/definition";
import { refuseIncomparable } from "../schema/custom/comparing";
import { defining } from "../schema/parse";
import { resolvePath } from "../schema/paths";

/**
 * Fields may be declared after the collection, so the key's fields are looked for at once only if the class
 * `isComplete`.
 */
export function declareModelShardKey(definition: Definition, isComplete: boolean): void {
  const { shardKey, viewOn, capped } = definition.settings;
  if (shardKey === undefined || viewOn !== undefined) return;
  if (capped)
    throw new ConfigError(
      `${definition.name} is capped, and MongoDB cannot shard such a collection. Leave out capped or shardKey.`,
    );
  let stored = isComplete ? storedKey(definition, shardKey) : undefined;
  declareShardKey(ownerOf(definition.source), () => (stored ??= storedKey(definition, shardKey)));
}

function storedKey({ fields, name }: Definition, key: ShardKey): ShardKey {
  return key.map(([path, kind]) => {
    const { field, stored, trail } = resolvePath(fields, path);
    if (field === undefined || field.stored === false) {
      throw new ConfigError(
        `The shard key of ${name} names "${path}", which is not one of its stored fields.${suggest(path, fields.names)}`,
      );
    }
    if (trail.some(({ item }) => item))
      throw new ConfigError(
        `The shard key of ${name} names "${path}", which is or lies in an array. Choose a field with one value.`,
      );
    defining(name, () => refuseIncomparable(field, path, "a shard key"));
    return [stored, kind];
  });
}
