import { ObjectId } from "mongodb";
import { isHexId, isObjectId } from "../../values/objects";
import type { FieldType } from "../field";
import { SCALAR } from "./scalar";

export const OBJECT_ID: FieldType = {
  ...SCALAR,
  kind: "objectId",
  expected: "an ObjectId, or its 24 hex digits",
  least: new ObjectId(Buffer.alloc(12)),
  cast(given) {
    if (isHexId(given)) return new ObjectId(given);
    return isObjectId(given) ? given : undefined;
  },
  jsonSchema: () => ({ bsonType: ["objectId"] }),
};
