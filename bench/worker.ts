// One contender's process.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setImmediate } from "node:timers/promises";
import { ObjectId, type Document } from "mongodb";
import { answerParent } from "./child";
import { open, type Contender, type ContenderName } from "./contenders/contender";
import { numberIn, ROWS, type Size } from "./rows";
import { expect, TASKS, type Task, type TaskName } from "./tasks";

let contender: Contender;
let turn = 0;

const calls = {
  async open(name: ContenderName, uri: string): Promise<void> {
    contender = await open(name, uri);
  },

  /** Repeats a task's job for at least `duration` ms. */
  async sample(name: TaskName, duration: number): Promise<{ jobs: number; perSecond: number; lastTurns: number[] }> {
    const task: Task = TASKS[name];
    const job = await task.prepare(contender);
    const [first, start] = [turn, performance.now()];
    const caller = async (_: unknown, place: number): Promise<number> => {
      let own: number;
      do await job((own = ++turn), place);
      while (performance.now() - start < duration);
      return own;
    };
    const lastTurns = await Promise.all(Array.from({ length: task.callers }, caller));
    return { jobs: turn - first, perSecond: ((turn - first) * 1000) / (performance.now() - start), lastTurns };
  },

  /** The bytes that each loaded row keeps alive, once one of its fields was read. */
  async heapPerRow(size: Size): Promise<number> {
    const used = async (): Promise<number> => {
      // Until the event loop has turned, the last call's promises still hold its rows.
      await setImmediate();
      gc?.();
      return process.memoryUsage().heapUsed;
    };
    await contender.all(size).then(() => {});
    const before = await used();
    const rows = await contender.all(size);
    for (const row of rows) numberIn(size, row);
    const after = await used();
    expect(rows.length, ROWS[size]);
    return (after - before) / rows.length;
  },

  /** For `GET /<id>`: finds the user by a token, loads that row with its notes, and logs the visit. Gives the port. */
  async serve(): Promise<number> {
    const handle = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
      const user = (await contender.byCode(String(request.headers.authorization))) as Document;
      const row = (await contender.byId(new ObjectId(request.url?.slice(1)))) as Document;
      const notes = await contender.notesOf(row);
      await contender.insert?.({ title: row.title, author: user.author, at: new Date() });
      response.setHeader("content-type", "application/json").end(JSON.stringify({ user: user.n, row, notes }));
    };
    const { middleware = (_request, _response, next) => next() } = contender;
    const server = createServer((request, response) => middleware(request, response, () => handle(request, response)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return (server.address() as AddressInfo).port;
  },
};

export type WorkerCalls = typeof calls;

answerParent(calls);
