import { ObjectId } from "../index";
import { Claims } from "./claims";
import type { Home } from "./home";
import type { Settings } from "./input";
import { Lease, type Runner } from "./lease";
import { callersJobs } from "./rows";
import { now } from "./timers";
import type { Drained, JobHandler } from "./types";

/** Claims and records as a worker does, but with no write concern of its own, which a transaction would refuse. */
export async function drainJobs(
  home: Home,
  queue: string,
  handler: JobHandler<unknown>,
  settings: Settings,
): Promise<Drained> {
  const drained: Drained = { done: 0, errors: [] };
  const troubles: unknown[] = [];
  const claims = new Claims(home.jobs, callersJobs(home, queue), settings, {});
  const runner: Runner = {
    db: home.db,
    claims,
    handler,
    settings,
    persists: false,
    isConnected: () => true,
    onFailure: (error) => void drained.errors.push(error),
    onTrouble: (error) => void troubles.push(error),
  };

  while (troubles.length === 0) {
    const { due } = await claims.look(1);
    if (due.length === 0) return drained;
    const [claim, since] = [new ObjectId(), now()];
    for (const row of await claims.take(due, claim)) {
      const lease = new Lease(runner, claim, since);
      if (await lease.run(row).finally(() => lease.end())) drained.done++;
    }
  }
  throw troubles[0];
}
