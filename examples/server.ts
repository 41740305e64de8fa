// `npm run serve`: a JSON API over the films, with one pin for each request. The routes are in api/.
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import express from "express";
import { pinRequests } from "poutine";
import { answerError, HttpError } from "./api/errors";
import { filmRoutes } from "./api/films";
import { withDemoDatabase } from "./support/database";
import { loadFilms, type Film } from "./support/movies";

const GRACE_MS = 10_000;
const parentId = process.ppid;
const port = process.env.PORT || "3000";

async function serve(app: express.Express, sampleId: string): Promise<void> {
  const server = app.listen(Number(port), "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    return refusePort((error as Error).message);
  }
  const stopped = askedToStop();
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(`
Listening on ${origin}. Try:

  curl '${origin}/films?genre=Action&sort=-rating&page=2&perPage=3'
  curl '${origin}/films/${sampleId}'
  curl '${origin}/films/${sampleId}/votes' -H 'content-type: application/json' -d '{"voter":"me","stars":5}'

Ctrl-C stops it.`);
  await stopped;
  await drain(server);
}

function askedToStop(): Promise<unknown> {
  return new Promise((resolve) => {
    // Not `once`: under npm, one Ctrl-C may arrive twice.
    process.on("SIGTERM", resolve).on("SIGINT", resolve);
    // npm hands SIGTERM to its shell, and some shells die of it without passing it on.
    if (process.env.npm_lifecycle_event !== "serve") return;
    setInterval(() => process.ppid !== parentId && resolve(undefined), 250).unref();
  });
}

/** Takes no new requests, and lets the open ones finish. Only then may the database be disconnected. */
async function drain(server: Server): Promise<void> {
  server.close();
  console.log("Finishing the open requests.");
  // A kept-alive socket whose request ends from now on would otherwise wait for another.
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
  await once(server, "close");
  clearInterval(sweep);
  clearTimeout(deadline);
}

function refusePort(reason: string): void {
  console.error(`Cannot listen on port ${port} (${reason}). Set PORT to a free one.`);
  process.exitCode = 1;
}

if (!/^\d+$/.test(port) || Number(port) > 65_535) {
  refusePort("it must be a number up to 65535");
} else {
  void withDemoDatabase(["films", "films.vermongo", "votes"], async (db) => {
    const films = db.collection<Film>("films");
    await loadFilms(films);
    const [jaws] = await films.where({ Title: "Jaws" }).all();

    const app = express();
    app.use(pinRequests());
    app.use(express.json({ limit: "1kb" }));
    app.use("/films", await filmRoutes(db));
    app.use(() => {
      throw new HttpError(404, "There is no such route. Start at /films.");
    });
    app.use(answerError);
    await serve(app, jaws._id.toHexString());
  });
}
