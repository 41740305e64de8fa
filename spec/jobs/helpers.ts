import { isDeepStrictEqual } from "node:util";
import type { JobHandler, JobWorker, Queue, WorkOptions } from "../../lib/jobs";
import { until } from "../support";

export const NONE = { waiting: 0, running: 0, dead: 0 };

export const range = (length: number) => Array.from({ length }, (_, n) => n);

export function fail(): never {
  throw new Error("No gravy");
}

export const untilCounts = (queue: Queue, counts: object = {}) =>
  until(`the queue has ${JSON.stringify(counts)}`, async () =>
    isDeepStrictEqual(await queue.counts(), { ...NONE, ...counts }),
  );

export function gate<T = void>() {
  let open: (value: T) => void;
  const opened = new Promise<T>((resolve) => (open = resolve));
  return { open, opened };
}

/** Call it before `useDatabase`, so that each test's workers stop before its database goes. */
export function useWorkers() {
  const workers: JobWorker[] = [];
  afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.stop({ timeout: 5000 }))));
  return <Payload>(queue: Queue<Payload>, handler: JobHandler<Payload>, options?: WorkOptions) => {
    workers.push(queue.work(handler, options));
    return workers.at(-1);
  };
}
