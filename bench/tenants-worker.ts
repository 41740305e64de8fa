// A process that serves many tenants through one configuration.
import { setImmediate } from "node:timers/promises";
import { answerParent } from "./child";
import { poutine } from "./contenders/poutine";
import { DATABASE, POOL } from "./rows";
import { expect } from "./tasks";

const CALLERS = 64;

const calls = {
  /** Each request reads and saves its tenant's one row. Gives what the process holds after the last. */
  async serve(uri: string, names: string[], requests: number): Promise<{ sockets: number; heap: number }> {
    poutine.configure("bench", { uri, name: DATABASE, pool: POOL });
    const Small = poutine.Model.define("small", { n: Number, views: Number });
    const db = poutine.connect();
    const request = (turn: number): Promise<void> =>
      db.withDatabase(names[turn % names.length], async () => {
        const row = await Small.find().orFail().one();
        expect(row.n, turn % names.length);
        await row.update({ views: turn });
      });
    let turn = 0;
    const caller = async (): Promise<void> => {
      while (turn < requests) await db.pin(request.bind(null, turn++), { reserve: false });
    };
    await Promise.all(Array.from({ length: CALLERS }, caller));
    await setImmediate();
    gc?.();
    // The report lists every socket, also one that does not keep the process alive.
    const { libuv } = process.report.getReport() as { libuv: { type: string }[] };
    return { sockets: libuv.filter(({ type }) => type === "tcp").length, heap: process.memoryUsage().heapUsed };
  },
};

export type TenantCalls = typeof calls;

answerParent(calls);
