import type { NextFunction, Request, Response } from "express";
import { ConnectionError, PoolTimeoutError, TransactionError } from "poutine";

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The client is told its own mistakes. Anything else is logged, since its message may name hosts or other requests. */
export function answerError(
  error: Error & { status?: number },
  _: Request,
  response: Response,
  _next: NextFunction,
): void {
  // Express and its body parser put a status on their errors too.
  if (error.status && error.status < 500) return void response.status(error.status).json({ error: error.message });
  console.error(error);
  if (error instanceof TransactionError && error.code === "NO_REPLICA_SET") {
    response.status(501).json({ error: "Voting needs a replica set. Unset MONGODB_URI to get a throwaway one." });
  } else if (error instanceof ConnectionError || error instanceof PoolTimeoutError) {
    response.status(503).json({ error: "The database is not available. Try again." });
  } else {
    response.status(500).json({ error: "Something went wrong on the server." });
  }
}
