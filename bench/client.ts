// Bare sockets leave more of the machine to the server than an HTTP client would.
import { once } from "node:events";
import { connect, type Socket } from "node:net";

export interface Reply {
  readonly status: number;
  readonly body: string;
}

/** One kept-alive connection, with one request open at a time. */
export class HttpClient {
  #received = "";
  #waiting: { resolve(reply: Reply): void; reject(error: Error): void } | undefined;

  private constructor(private readonly socket: Socket) {
    socket.on("data", (text: string) => this.#receive(text));
    socket.on("close", () => this.#waiting?.reject(new Error("The server closed the connection.")));
  }

  static async open(port: number): Promise<HttpClient> {
    const socket = connect({ host: "127.0.0.1", port, noDelay: true }).setEncoding("latin1");
    await once(socket, "connect");
    return new HttpClient(socket);
  }

  ask(method: string, path: string, authorization: string, body = ""): Promise<Reply> {
    const content = body && `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n`;
    const head = `${method} ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: ${authorization}\r\n${content}`;
    this.socket.write(`${head}\r\n${body}`);
    return new Promise((resolve, reject) => (this.#waiting = { resolve, reject }));
  }

  close(): void {
    this.socket.destroy();
  }

  #receive(text: string): void {
    const received = (this.#received += text);
    const start = received.indexOf("\r\n\r\n") + 4;
    if (start < 4 || received.length < start + Number(/content-length: (\d+)/i.exec(received)?.[1])) return;
    this.#received = "";
    this.#waiting?.resolve({ status: Number(received.slice(9, 12)), body: received.slice(start) });
  }
}

/** Has each client make requests in turn for `duration` ms. Returns how long each request took, in ms. */
export async function load(
  port: number,
  clients: number,
  duration: number,
  visit: (client: HttpClient) => Promise<unknown>,
): Promise<number[]> {
  const waits: number[] = [];
  const end = performance.now() + duration;
  const run = async (): Promise<void> => {
    const client = await HttpClient.open(port);
    do {
      const since = performance.now();
      await visit(client);
      waits.push(performance.now() - since);
    } while (performance.now() < end);
    client.close();
  };
  await Promise.all(Array.from({ length: clients }, run));
  return waits;
}
