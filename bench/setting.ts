import type { Db } from "mongodb";
import { Child } from "./child";
import type { ContenderName } from "./contenders/contender";
import { eventRow, EVENTS, idOf, nestedRow, noteRow, NOTES, orderRow, ORDERS, OWNERS, ROWS, smallRow } from "./rows";
import type { WorkerCalls } from "./worker";

/** What every part of the benchmark runs in: the server with its rows, and the contenders' processes. */
export class Setting {
  readonly #workers = new Map<ContenderName, Child<WorkerCalls>>();

  constructor(
    readonly uri: string,
    readonly db: Db,
    /** Shortens every measurement, for a check that the benchmark runs. Its figures mean nothing. */
    readonly quick: boolean,
  ) {}

  async fill(): Promise<void> {
    await this.fillWith("small", ROWS.small, smallRow);
    await this.fillWith("nested", ROWS.nested, nestedRow);
    await this.db.collection("small").createIndex({ group: 1, rank: -1 });
    await this.db.collection("small").createIndex({ code: 1 }, { unique: true });
    await this.fillWith("notes", OWNERS * NOTES, noteRow);
    await this.db.collection("notes").createIndex({ owner: 1 });
    await this.db.collection("tallies").createIndex({ code: 1 }, { unique: true });
    await this.fillWith("events", EVENTS, eventRow);
    await this.fillWith("orders", ORDERS, orderRow);
  }

  async fillWith(collection: string, count: number, rowOf: (n: number) => object): Promise<void> {
    for (let from = 0; from < count; from += 10_000) {
      const rows = Array.from({ length: Math.min(10_000, count - from) }, (_, n) => ({
        _id: idOf(from + n),
        ...rowOf(from + n),
      }));
      await this.db.collection(collection).insertMany(rows);
    }
  }

  async worker(name: ContenderName): Promise<Child<WorkerCalls>> {
    const known = this.#workers.get(name);
    if (known) return known;
    const worker = new Child<WorkerCalls>("worker.ts");
    this.#workers.set(name, worker);
    await worker.call("open", name, this.uri);
    return worker;
  }

  stopWorkers(): void {
    for (const worker of this.#workers.values()) worker.stop();
    this.#workers.clear();
  }
}

export function progress(text: string): void {
  process.stderr.write(text);
}
