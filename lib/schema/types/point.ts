import type { FieldType as DeclaredType } from "../../types/fields";
import { copyDocument } from "../../values/checked-copy";
import { copyValue } from "../../values/copy";
import { isPlainObject } from "../../values/objects";
import type { FieldType } from "../field";
import { AS_TYPE } from "../parse";
import { NUMBER } from "./number";
import { SCALAR } from "./scalar";

/** A place on the earth, as GeoJSON. It is what a field of the type `Point` holds. */
export type Point = {
  /** Says which GeoJSON shape this is. */
  type: "Point";
  /** The longitude and then the latitude, in degrees. */
  coordinates: [longitude: number, latitude: number];
};

/** The greatest longitude and latitude. */
export const LIMITS = [180, 90];

export const POINT: FieldType = {
  ...SCALAR,
  kind: "point",
  expected: "[longitude, latitude] or a GeoJSON point, with a longitude from -180 to 180 and a latitude from -90 to 90",
  cast: toPoint,
  load(stored) {
    const copy = copyValue(stored);
    return toPoint(copy) ?? copy;
  },
  // Another program's point keeps its form, such as a bare pair, until it is edited.
  store(live, before) {
    return before !== undefined && this.equal(live, before) ? before : copyDocument(toPoint(live) ?? live);
  },
  jsonSchema: () => ({
    bsonType: ["object"],
    required: ["type", "coordinates"],
    properties: {
      type: { enum: ["Point"] },
      coordinates: {
        bsonType: "array",
        minItems: 2,
        maxItems: 2,
        items: LIMITS.map((limit) => ({ bsonType: "number", minimum: -limit, maximum: limit })),
      },
    },
  }),
};

/** A class, so that a declaration does not take it for a nested object. */
class PointType {
  readonly name = "Point";
  declare readonly "~type": (typeof Point)["~type"];

  [AS_TYPE](): FieldType {
    return POINT;
  }
}

/**
 * The type of a field that holds a place on the earth. It takes `[longitude, latitude]` or a GeoJSON point, and stores
 * GeoJSON. With `index: true` the field gets a `2dsphere` index.
 *
 * @example
 * ```ts
 * import { Point } from "poutine";
 *
 * class Shop extends Model.define("shops", { location: { type: Point, index: true } }) {}
 * await Shop.create({ location: [-73.57, 45.5] });
 * ```
 */
export const Point: DeclaredType<
  Point,
  | readonly [longitude: number, latitude: number]
  | {
      /** Says which GeoJSON shape this is. */
      readonly type: "Point";
      /** The longitude and then the latitude, in degrees. */
      readonly coordinates: readonly number[];
    },
  Point
> = new PointType();

/** An altitude or a further key is refused, since it would be lost. */
function toPoint(given: unknown): Point | undefined {
  const isGeoJson = isPlainObject(given) && given.type === "Point" && Object.keys(given).length === 2;
  const pair: unknown = isGeoJson ? given.coordinates : given;
  if (!Array.isArray(pair) || pair.length !== 2) return undefined;
  const [longitude, latitude] = LIMITS.map((limit, place) => degrees(pair[place], limit));
  if (longitude === undefined || latitude === undefined) return undefined;
  // The server compares objects key by key, so `type` always comes first.
  const isCast = isGeoJson && Object.keys(given)[0] === "type" && pair[0] === longitude && pair[1] === latitude;
  return isCast ? (given as Point) : { type: "Point", coordinates: [longitude, latitude] };
}

function degrees(given: unknown, limit: number): number | undefined {
  const value = given === undefined || given === null ? undefined : NUMBER.cast(given);
  return typeof value === "number" && Math.abs(value) <= limit ? value : undefined;
}
