import { ObjectId } from "mongodb";
import { isHexId, isObjectId } from "../../values/objects";
import { isBsonClass, scalarType } from "./scalar";

export const OBJECT_ID = scalarType({
  kind: "objectId",
  isNamedBy: (declared) => isBsonClass(declared, "ObjectId"),
  expected: "an ObjectId, or its 24 hex digits",
  bsonTypes: ["objectId"],
  least: new ObjectId(Buffer.alloc(12)),
  cast(given) {
    if (isHexId(given)) return new ObjectId(given);
    return isObjectId(given) ? given : undefined;
  },
});
