import { once } from "node:events";
import { connect } from "node:net";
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
    answered += (await load(port, duration * 3)).length;
    servers.push({ name, port, speeds: [] as number[], tails: [] as number[] });
  }
  for (let round = 0; round < rounds; round++) {
    for (const { port, speeds, tails } of inTurn(servers, round)) {
      const start = performance.now();
      const waits = await load(port, duration);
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

/** Each client has one request open at a time. Bare sockets leave more of the machine to the server than an HTTP client would. */
async function load(port: number, duration: number): Promise<number[]> {
  const waits: number[] = [];
  const end = performance.now() + duration;
  let turn = 0;
  const client = async (): Promise<void> => {
    const socket = connect({ host: "127.0.0.1", port, noDelay: true }).setEncoding("latin1");
    await once(socket, "connect");
    let [user, n, since, reply] = [0, 0, 0, ""];
    const ask = (): void => {
      [user, n, since, reply] = [scattered(++turn), turn % OWNERS, performance.now(), ""];
      socket.write(`GET /${idOf(n)} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: C-${user}\r\n\r\n`);
    };
    socket.on("data", (text: string) => {
      if (!(reply += text).endsWith("]}")) return;
      expect(reply.startsWith("HTTP/1.1 200") && reply.includes(`"user":${user},`) && reply.includes(`"C-${n}"`), true);
      expect(reply.split(`"owner":"${idOf(n)}"`).length - 1, NOTES);
      waits.push(performance.now() - since);
      if (performance.now() < end) ask();
      else socket.destroy();
    });
    ask();
    await once(socket, "close");
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  return waits;
}
