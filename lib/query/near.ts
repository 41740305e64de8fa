import type { Document } from "mongodb";
import { childOf } from "../values/objects";
import { clausesOf, filterOf } from "./filters";

/** The server's own figure, in metres. */
const EARTH_RADIUS = 6_378_100;
/** In metres. The two operators round differently, and a row that one has chosen must match the other. */
const SLACK = 1e-6;

/** The filter of `near`, with a circle in the place of the order by distance. */
export function withinCircle(filter: Document): Document {
  return filterOf(
    clausesOf(filter).map(([path, condition]) => {
      const { $geometry, $maxDistance = Infinity } = (childOf(condition, "$nearSphere") ?? {}) as Document;
      if ($geometry === undefined) return [path, condition];
      const radius = Math.min(($maxDistance + SLACK) / EARTH_RADIUS, Math.PI);
      return [path, { $geoWithin: { $centerSphere: [$geometry.coordinates, radius] } }];
    }),
  );
}
