import type { Document } from "mongodb";
import { childOf } from "../values/objects";
import { clausesOf, filterOf } from "./filters";

/** The server's own figure, in metres. */
const EARTH_RADIUS = 6_378_100;
/** In metres. The two operators round differently, and a row that one has chosen must match the other. */
const SLACK = 1e-6;
const SHAPES = ["MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection"];

/**
 * The filter of `near`, with a circle in the place of the order by distance. A line or a polygon is near if any of it is,
 * but within a circle only if all of it is. So for rows that were chosen by distance, `orAnyShape` lets those pass.
 */
export function withinCircle(filter: Document, orAnyShape = false): Document {
  return filterOf(
    clausesOf(filter).map(([path, condition]) => {
      const { $geometry, $maxDistance = Infinity } = (childOf(condition, "$nearSphere") ?? {}) as Document;
      if ($geometry === undefined) return [path, condition];
      const radius = Math.min(($maxDistance + SLACK) / EARTH_RADIUS, Math.PI);
      const inCircle = { $geoWithin: { $centerSphere: [$geometry.coordinates, radius] } };
      return orAnyShape ? ["$or", [{ [path]: inCircle }, { [`${path}.type`]: { $in: SHAPES } }]] : [path, inCircle];
    }),
  );
}

/** The stored path that a filter of `near` goes by. */
export function nearPath(filter: Document): string | undefined {
  return clausesOf(filter).find(([, condition]) => childOf(condition, "$nearSphere") !== undefined)?.[0];
}
