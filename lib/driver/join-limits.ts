// What the server says when it cannot join, or cannot measure distances, in words that name the way round.

import type { MongoServerError } from "mongodb";
import { QueryError } from "../errors";
import { hasFilter, type Operation } from "../operation/operation";
import { uses } from "../query/filters";

/** A row is too large to send, or the rows that were joined to it are too large to hold. */
const TOO_LARGE: unknown[] = [10334, 4568, 146];
const GRAPH_TOO_LARGE = 40099;
const NO_GEO_INDEX = /unable to find index for \$geoNear|\$geoNear requires a 2d/;
const SHARDED_IN_TRANSACTION = /sharded.*(?:multi-document|in a) transaction|cannot be sharded/is;

export function limitOfJoin(cause: MongoServerError, operation: Operation): QueryError | undefined {
  if (!hasFilter(operation)) return undefined;
  const { collection } = operation.target;
  if (operation.near && NO_GEO_INDEX.test(cause.message)) {
    return new QueryError(
      `near needs a 2dsphere index on its path, which "${collection}" does not have. Give the Point field index: true and sync, or call index({ place: "2dsphere" }).`,
      { cause },
    );
  }
  const stages = [operation.computing, operation.kind === "aggregate" && operation.pipeline];
  const ofWalk = uses(stages, ["$graphLookup"]) && limitOfWalk(cause, operation);
  if (ofWalk) return ofWalk;
  if (!uses(stages, ["$lookup"])) return undefined;
  if (TOO_LARGE.includes(cause.code) && /lookup|BSON|Serializing Document/i.test(cause.message)) {
    return new QueryError(
      `A row of "${collection}" is over MongoDB's limit of 16 MB with the rows that were joined to it. Narrow the join with fields or limit, unwind it straight away, or use withCount or include.`,
      { cause },
    );
  }
  if (!operation.queue?.transaction || !SHARDED_IN_TRANSACTION.test(cause.message)) return undefined;
  return new QueryError(
    "Before MongoDB 8.0, a transaction cannot join a sharded collection. Read outside the transaction, or use include.",
    { cause },
  );
}

function limitOfWalk(cause: MongoServerError, { queue }: Operation): QueryError | undefined {
  if (cause.code === GRAPH_TOO_LARGE) {
    return new QueryError(
      "A deep relation or $graphLookup reaches more than the 100 MB of rows that MongoDB allows it. Go down a level at a time with a relation that is not deep, or store each row's ancestors in an indexed array.",
      { cause },
    );
  }
  if (!queue?.transaction || !SHARDED_IN_TRANSACTION.test(cause.message)) return undefined;
  return new QueryError(
    "Before MongoDB 8.0, a transaction cannot follow a deep relation in a sharded collection. Read outside the transaction, or go a level at a time.",
    { cause },
  );
}
