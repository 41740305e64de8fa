import { once } from "node:events";
import { Agent, createServer, request, type IncomingMessage, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";

/** Call it inside `describe`. It starts servers on 127.0.0.1, and stops them after each test. */
export function useServers() {
  const stops: (() => void)[] = [];
  afterEach(() => stops.splice(0).forEach((stop) => stop()));

  return async function serve(app: Server | RequestListener) {
    const server = typeof app === "function" ? createServer(app) : app;
    await once(server.listen(0, "127.0.0.1"), "listening");
    const { port } = server.address() as AddressInfo;
    const agent = new Agent({ keepAlive: true });
    stops.push(() => {
      agent.destroy();
      server.close().closeAllConnections();
    });

    /** A request that is not ended yet. It may be destroyed without an uncaught error. */
    const open = (path: string, method = "GET") =>
      request({ host: "127.0.0.1", port, path, method, agent, headers: { "content-type": "application/json" } }).on(
        "error",
        () => {},
      );

    async function answerTo(sent: ReturnType<typeof open>) {
      const [response] = (await once(sent, "response")) as [IncomingMessage];
      const body = await text(response);
      return response.statusCode === 200 ? JSON.parse(body) : response.statusCode;
    }

    /** `get` and `post` give the parsed body, or the status where that is not 200. */
    return {
      port,
      open,
      answerTo,
      get: (path = "/") => answerTo(open(path).end()),
      post: (path: string, body: unknown) => answerTo(open(path, "POST").end(JSON.stringify(body))),
    };
  };
}
