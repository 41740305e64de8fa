// Some of the tasks again, with the delay that a real network adds.
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Server, type Socket } from "node:net";
import { compare, type Comparison } from "./compare";
import { Setting } from "./setting";
import { comparisonTable, type Table } from "./table";

const DELAY = 1;
const TASK_NAMES = ["read", "unique", "saves", "gathered", "requests"] as const;
const CONTENDERS = ["driver", "poutine", "models", "mongoose", "papr"] as const;
const PACE = { warmUp: 600, rounds: 7, sample: 100 };

export async function measureNetwork({ uri, db, quick }: Setting): Promise<Table> {
  const address = new URL(uri);
  const relay = await startRelay(address.hostname, Number(address.port));
  address.port = String((relay.address() as AddressInfo).port);
  // A member names its own address, by which the driver would go round the relay.
  address.searchParams.set("directConnection", "true");
  const distant = new Setting(address.href, db, quick);
  try {
    const comparisons: Comparison[] = [];
    for (const name of TASK_NAMES)
      comparisons.push(await compare(name, distant, { contenders: CONTENDERS, pace: PACE }));
    const { head, rows } = comparisonTable(comparisons);
    const withoutTarget = (cells: readonly string[]): string[] =>
      cells.filter((_, column) => head[column] !== "Target");
    return { title: `With about ${DELAY} ms more each way`, head: withoutTarget(head), rows: rows.map(withoutTarget) };
  } finally {
    distant.stopWorkers();
    relay.close();
  }
}

async function startRelay(host: string, port: number): Promise<Server> {
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ host, port, noDelay: true });
    passLater(client, server);
    passLater(server, client);
  });
  await once(relay.listen(0, host), "listening");
  return relay;
}

/** Timers of one length fire in the order in which they were set, so the bytes keep theirs. */
function passLater(from: Socket, to: Socket): void {
  from.on("data", (chunk) => setTimeout(() => to.write(chunk), DELAY));
  for (const event of ["error", "close"]) from.on(event, () => to.destroy());
}
