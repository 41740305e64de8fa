import type { DBRef } from "mongodb";
import { defaultName } from "../config/registry";
import { QueryError } from "../errors";
import type { Source } from "../operation/operation";
import { collectionName } from "../query/options";
import { literal } from "../query/selector";
import { Definition, definitionIn } from "../record/definition/definition";
import { classesInUse } from "../record/definition/registry";
import { CLASS_NAME } from "../record/persisted/format";
import { toLive } from "../schema/values";
import { bsonType, describe } from "../values/objects";
import { answer, atMost } from "./callback";
import { everythingIn } from "./collection";

/** The row that a `DBRef` names, or `null`. */
export function dereference(through: Source, args: unknown[]): unknown {
  return answer(through.db, args, () => {
    atMost(args, 1, "dereference(ref)");
    const [given] = args;
    if (bsonType(given) !== "DBRef") throw new QueryError(`dereference takes a DBRef, but got ${describe(given)}.`);
    const { collection, db, oid, fields } = given as DBRef;
    // The driver takes what comes before a dot in a collection's name for a database's.
    const whole = db ? `${db}.${collection}` : collection;
    const name = db === undefined || db === through.db.name ? collection : whole;
    const classes = classesAt(through, name);
    if (name !== collection && classes.length === 0) {
      throw new QueryError(
        `This reference names the database "${db}", and a stored value may not choose where to read from. Look it up through a handle on that database.`,
      );
    }
    const named = classes.find((one) => one.name === fields[CLASS_NAME]);
    const target = (named ?? (classes.length === 1 ? classes[0] : undefined))?.target ?? {
      collection: collectionName(name),
    };
    const scope = everythingIn({ ...through, target });
    const idField = definitionIn({ target })?.idField;
    const id = idField?.custom ? toLive(idField, oid) : oid;
    return (idField ? scope.byId(id) : scope.where({ _id: literal(oid) }).one()) as Promise<unknown>;
  });
}

/** A base loads its variants, so the base and its variants count as one class. */
function classesAt({ handle }: Source, collection: string): Definition[] {
  return classesInUse().filter(
    ({ settings, isExtension, mark }) =>
      settings.collection === collection &&
      (settings.database ?? defaultName()) === handle.pool.name &&
      !isExtension &&
      mark === undefined,
  );
}
