import { load } from "./client";
import { CONTENDERS } from "./contenders/contender";
import { idOf, NOTES, OWNERS } from "./rows";
import { progress, type Setting } from "./setting";
import { inTurn, median, quantile } from "./statistics";
import { figure, type Table } from "./table";
import { expect, scattered } from "./tasks";

const CLIENTS = 64;
const SERVERS = ["driver", "poutine", "models", "mongoose", "papr"] as const;

/** The handler runs in a contender's process, and the load comes from this one. */
export async function measureHttp(setting: Setting): Promise<Table> {
  const [rounds, duration] = setting.quick ? [1, 20] : [5, 600];
  const servers = [];
  let answered = 0;
  await setting.db.collection("written").deleteMany();
  for (const name of SERVERS) {
    const port = await (await setting.worker(name)).call("serve");
    answered += (await visitAll(port, duration * 3)).length;
    servers.push({ name, port, speeds: [] as number[], tails: [] as number[] });
  }
  for (let round = 0; round < rounds; round++) {
    for (const { port, speeds, tails } of inTurn(servers, round)) {
      const start = performance.now();
      const waits = await visitAll(port, duration);
      speeds.push((waits.length * 1000) / (performance.now() - start));
      answered += waits.length;
      tails.push(quantile(waits, 0.99));
    }
    progress(".");
  }
  expect(await setting.db.collection("written").countDocuments(), answered);
  const driver = median(servers[0].speeds);
  return {
    title: `An HTTP handler with three reads and a write, under ${CLIENTS} clients`,
    head: ["Handler on", "Requests a second", "Times the driver", "p99, ms"],
    rows: servers.map(({ name, speeds, tails }) => [
      CONTENDERS[name],
      figure(median(speeds)),
      figure(median(speeds) / driver),
      figure(median(tails)),
    ]),
  };
}

function visitAll(port: number, duration: number): Promise<number[]> {
  let turn = 0;
  return load(port, CLIENTS, duration, async (client) => {
    const [user, n] = [scattered(++turn), turn % OWNERS];
    const { status, body } = await client.ask("GET", `/${idOf(n)}`, `C-${user}`);
    expect(status === 200 && body.includes(`"user":${user},`) && body.includes(`"C-${n}"`), true);
    expect(body.split(`"owner":"${idOf(n)}"`).length - 1, NOTES);
  });
}
