import { detached } from "../index";
import { drainJobs } from "./drain";
import { Home } from "./home";
import {
  ADD_RULES,
  check,
  checkOptions,
  DRAIN_RULES,
  FUNCTION,
  QUEUE_RULES,
  refuseArguments,
  settingsOf,
  TEXT,
  WORK_RULES,
} from "./input";
import { storedPayload } from "./payload";
import { addJob, countJobs, reviveJobs } from "./rows";
import type { JobHandler, Queue, QueueOptions } from "./types";
import { Worker } from "./worker";

/**
 * Returns the queue of this name, whose jobs are rows of `_jobs`. It needs no setting up, and nothing connects until its
 * first use.
 *
 * @example
 * ```ts
 * const mail = queue<{ to: string }>("mail");
 * await db.transaction(async () => {
 *   await User.create({ name: "Ada" });
 *   await mail.add({ to: "ada@example.com" }); // stored with the user, or not at all
 * });
 * ```
 */
export function queue<Payload = unknown>(name: string, options?: QueueOptions): Queue<Payload> {
  check(name, TEXT, "A queue's name");
  const { database } = checkOptions(options, QUEUE_RULES, "queue");
  // Found anew for each call, since a queue is often made on import, before its configuration.
  const home = (): Home => new Home(database);

  return {
    name,

    async add(payload, options) {
      return addJob(home(), name, storedPayload(payload), checkOptions(options, ADD_RULES, "add"));
    },

    work(handler, options) {
      const run = handlerOf(handler, "work");
      const settings = settingsOf(checkOptions(options, WORK_RULES, "work"));
      return detached(() => new Worker(home(), name, run, settings));
    },

    async counts(...args) {
      refuseArguments(args, "counts");
      return countJobs(home(), name);
    },

    async retry(...args) {
      refuseArguments(args, "retry");
      return reviveJobs(home(), name);
    },

    async drain(handler, options) {
      const run = handlerOf(handler, "drain");
      return drainJobs(home(), name, run, settingsOf(checkOptions(options, DRAIN_RULES, "drain")));
    },
  };
}

/** Only the queue's type says what the stored payloads are. */
function handlerOf<Payload>(handler: JobHandler<Payload>, call: string): JobHandler<unknown> {
  check(handler, FUNCTION, `The handler of ${call}`);
  return handler as JobHandler<unknown>;
}
