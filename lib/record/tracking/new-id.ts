import { ObjectId, UUID } from "mongodb";
import { warnIgnored } from "../../config/ignored-options";
import { ConfigError } from "../../errors";
import type { Source } from "../../operation/operation";
import type { Pool } from "../../pool/pool";
import { asStored, type Field, takesObjectIds } from "../../schema/field";
import { toLive } from "../../schema/values";
import { describe, isObjectId, isThenable } from "../../values/objects";
import type { Definition } from "../definition/definition";

/** An id for a new row: from the client's `pkFactory`, if it has one. */
export function newId(pool: Pool): unknown {
  const { pkFactory } = pool.settings.clientOptions;
  if (!pkFactory) return new ObjectId();
  const id: unknown = pkFactory.createPk();
  if (id !== undefined && id !== null && !Array.isArray(id) && !isThenable(id)) return id;
  throw new ConfigError(`The "pkFactory" of "${pool.name}" gave ${describe(id)}. Have createPk return the id itself.`);
}

/** Like `newId`, for a class. Returns nothing if no id of the declared type can be generated. */
export function newIdFor({ idField, name }: Definition, { handle: { pool } }: Source): unknown {
  const id = newIdOf(asStored(idField), name, pool);
  return idField.custom ? toLive(idField, id) : id;
}

function newIdOf(idField: Field, name: string, pool: Pool): unknown {
  const id = idField.cast(newId(pool));
  if (id === undefined && idField.kind === "uuid") return new UUID();
  if (id !== undefined || !takesObjectIds(idField)) return id;
  const why = `"pkFactory" is ignored for ${name}, whose _id is an ObjectId. Declare _id with the type that it makes.`;
  warnIgnored(pool.name, why);
  return new ObjectId();
}

/** Whether no row has, or ever had, an id that was just made. A factory's other ids may come round again. */
export function isSurelyNew(id: unknown): boolean {
  return isObjectId(id);
}

/** The id of the row that an upsert may make, where an id from the server would be of the wrong type. */
export function idForUpsert(definition: Definition, source: Source): unknown {
  return definition.open || takesObjectIds(definition.idField) ? undefined : newIdFor(definition, source);
}
