// A process that imports a stream of rows, through the driver or through Poutine.
import { MongoClient } from "mongodb";
import { answerParent } from "./child";
import { poutine } from "./contenders/poutine";
import { DATABASE } from "./rows";
import { expect } from "./tasks";

const BATCH = 1000;

const FIELDS = {
  sku: { type: String, required: true, trim: true },
  name: { type: String, required: true, max: 200 },
  price: { type: Number, required: true, min: 0 },
  state: { type: String, enum: ["draft", "live"] },
  stock: { type: Number, default: 0 },
} as const;

/** With fewer keys than rows, the later rows update the earlier. */
async function* products(count: number, keys: number) {
  for (let n = 0; n < count; n++)
    yield { sku: `sku-${n % keys}`, name: `Product ${n}`, price: n % 5000, state: "live" as const };
}

let importRows: (rows: ReturnType<typeof products>) => Promise<number>;

const calls = {
  open(name: "driver" | "poutine", uri: string, collection: string): void {
    if (name === "poutine") {
      poutine.configure("bench", { uri, name: DATABASE });
      const Product = poutine.Model.define(collection, FIELDS);
      importRows = async (rows) => {
        const { inserted, updated } = await Product.find().upsertAll(rows, { by: "sku" });
        return inserted + updated;
      };
      return;
    }
    const native = new MongoClient(uri).db(DATABASE).collection(collection);
    importRows = async (rows) => {
      const batch: Parameters<typeof native.bulkWrite>[0][number][] = [];
      let stored = 0;
      const flush = async (): Promise<void> => {
        const { upsertedCount, matchedCount } = await native.bulkWrite(batch.splice(0), { ordered: false });
        stored += upsertedCount + matchedCount;
      };
      for await (const { sku, ...$set } of rows) {
        const update = { $set, $setOnInsert: { stock: 0 } };
        if (batch.push({ updateOne: { filter: { sku }, update, upsert: true } }) === BATCH) await flush();
      }
      if (batch.length > 0) await flush();
      return stored;
    };
  },

  /** Gives the seconds that it took, its CPU's seconds, and the most memory that the process has ever held, in bytes. */
  async run(count: number, keys: number): Promise<{ seconds: number; cpu: number; peak: number }> {
    const [start, usage] = [performance.now(), process.cpuUsage()];
    expect(await importRows(products(count, keys)), count);
    const { user, system } = process.cpuUsage(usage);
    const seconds = (performance.now() - start) / 1000;
    return { seconds, cpu: (user + system) / 1e6, peak: process.resourceUsage().maxRSS * 1024 };
  },
};

export type ImportCalls = typeof calls;

answerParent(calls);
