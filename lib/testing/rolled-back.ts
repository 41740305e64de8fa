import { connect, type Database, TransactionError } from "../index";
import { functionOf } from "../query/options";

/**
 * Runs a function in a transaction of the default configuration that is never committed, and resolves to its result.
 * Functions that wait in `afterCommit` never run.
 *
 * @example
 * ```ts
 * const ada = await rolledBack(() => User.create({ name: "Ada" })); // leaves no row
 * ```
 * @throws {TransactionError} if it is called inside a transaction.
 */
export async function rolledBack<T>(work: (db: Database) => T): Promise<Awaited<T>> {
  const run = functionOf<typeof work>(work, "rolledBack");
  const db = connect();
  if (await db.driver((_, session) => session?.inTransaction()))
    throw new TransactionError(
      "rolledBack cannot run inside a transaction, which it would take back too. Call it around that one.",
    );

  const done = new Error("rolledBack has taken this transaction back. Await all work inside its function.");
  let result: Awaited<T> | undefined;
  try {
    await db.transaction(async () => {
      // The pin waits for the writes that nobody awaited.
      result = await db.pin(run);
      throw done;
    });
  } catch (error) {
    if (error !== done) throw error;
  }
  return result as Awaited<T>;
}
