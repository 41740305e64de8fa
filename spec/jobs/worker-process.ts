// A worker for processes.spec.ts. With HOLD set, its handler ends only when its signal aborts.
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { disconnect } from "../../lib";
import { queue } from "../../lib/jobs";

const { HOLD, OPTIONS = "{}" } = process.env;

queue<number>("mail").work(
  async (n, { attempt, signal }) => {
    console.log(`started ${n} ${attempt}`);
    await (HOLD ? once(signal, "abort") : setTimeout(10));
    console.log(`${signal.aborted ? "aborted" : "ended"} ${n} ${attempt}`);
  },
  { ...JSON.parse(OPTIONS), onError: (error: Error, job) => console.log(job ? "lost" : "trouble", error.message) },
);

// The worker is not stopped first: the process must end all the same.
process.once("SIGTERM", () => void disconnect());
