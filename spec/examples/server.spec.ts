import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { ROOT, runFile, sharedReplicaSet, sharedStandalone, START_TIMEOUT, startFile, until } from "../support";
import { descending, movies } from "./helpers";

const JSON_TYPE = { "content-type": "application/json" };

async function serve(MONGODB_URI?: string) {
  const server = startFile("examples/server.ts", { env: { PORT: "0", MONGODB_URI }, timeout: 3 * START_TIMEOUT });
  const early = server.finished.then(({ stderr }) => assert.fail(`The server ended: ${stderr}`));
  const [banner, origin, id] = await Promise.race([
    server.printed(/Listening on (\S+)\. [^]*films\/(\w{24})[^]*Ctrl-C/),
    early,
  ]);

  async function ask(path, init?) {
    const response = await fetch(origin + path, init);
    return { status: response.status, body: await response.json() };
  }
  const post = (path, body, headers = JSON_TYPE) => ask(path, { method: "POST", headers, body });
  const vote = (film, ballot) => post(`/films/${film}/votes`, JSON.stringify(ballot));
  const stop = () => (server.child.kill("SIGTERM"), server.finished);
  return { ...server, banner, origin, id, ask, post, vote, stop };
}

describe("npm run serve", function () {
  this.timeout(2 * START_TIMEOUT);

  describe("while it runs", () => {
    let api, native;
    before(async () => {
      const { uri, client } = await sharedReplicaSet();
      native = client.db("poutine-demo");
      api = await serve(uri);
    });
    after(async () => {
      await api?.stop();
      await native.dropDatabase();
    });
    const idOf = async (Title) => String((await native.collection("films").findOne({ Title }))._id);

    it("answers the requests that it prints", async () => {
      const statuses: number[] = [];
      for (const [, path, body] of api.banner.matchAll(/curl 'http:\/\/[^/]+([^']+)'(?:.* -d '(.*)')?/g)) {
        statuses.push((await (body ? api.post(path, body) : api.ask(path))).status);
      }
      assert.deepEqual(statuses, [200, 200, 201]);
    });

    it("lists films by filter, sort and page", async () => {
      const wanted = movies.filter((film) => film["Major Genre"] === "Drama" && film["MPAA Rating"] === "PG");
      const titles = wanted.sort(descending("Worldwide Gross")).map((film) => film.Title);
      const { items, ...page } = (await api.ask("/films?genre=Drama&mpaa=PG&sort=-gross&page=2&perPage=7")).body;
      assert.deepEqual(
        items.map((film) => film.Title),
        titles.slice(7, 14),
      );
      assert.deepEqual(page, { total: titles.length, page: 2, perPage: 7, pages: Math.ceil(titles.length / 7) });
    });

    it("lists all by title when asked for nothing, the null and numeric titles first", async () => {
      const { body } = await api.ask("/films");
      assert.equal(body.total, movies.length);
      assert.deepEqual(
        body.items.slice(0, 3).map((film) => film.Title),
        [null, 9, 21],
      );
    });

    it("gives one film by id, or 404", async () => {
      const _id = await idOf(1776);
      assert.deepEqual((await api.ask(`/films/${_id}`)).body, { _id, ...movies.find((film) => film.Title === 1776) });
      for (const id of ["0".repeat(24), "nonsense", encodeURIComponent('{"$ne":null}'), "%00"]) {
        assert.equal((await api.ask(`/films/${id}`)).status, 404, id);
        assert.equal((await api.vote(id, { voter: "a", stars: 1 })).status, 404, id);
      }
      assert.equal((await api.ask("/films/%E0%A4%A")).status, 400);
      assert.equal((await api.ask("/nowhere")).status, 404);
    });

    it("counts each voter once when votes race, and takes a refused vote's count back", async () => {
      const id = await idOf("Alien");
      const ballots = Array.from({ length: 20 }, (_, n) => ({ voter: `voter ${n % 10}`, stars: 3 }));
      const answers = await Promise.all(ballots.map((ballot) => api.vote(id, ballot)));
      assert.deepEqual(answers.map(({ status }) => status).sort(), [...Array(10).fill(201), ...Array(10).fill(409)]);
      const { votes, stars } = (await api.ask(`/films/${id}`)).body;
      assert.deepEqual({ votes, stars }, { votes: 10, stars: 30 });
      assert.equal(await native.collection("votes").countDocuments({ voter: /^voter/ }), 10);
    });

    it("refuses a query string that is not one of its own", async () => {
      const queries = [
        "genre[$ne]=x",
        "$where=1",
        "genre=a&genre=b",
        "__proto__[a]=1",
        "sort=constructor",
        "sort=$natural",
        "page=0",
        "page=1e99",
        "page=x",
        "perPage=101",
        "perPage=1.5",
      ];
      for (const query of queries) {
        const { status, body } = await api.ask(`/films?${query}`);
        assert.equal(status, 400, query);
        assert.ok(body.error.includes(query.split("=")[0]), body.error);
      }
    });

    it("takes a filter's value as text", async () => {
      for (const genre of ['{"$ne":null}', "$Title", "/./", "\0"]) {
        assert.equal((await api.ask(`/films?genre=${encodeURIComponent(genre)}`)).body.total, 0, genre);
      }
    });

    it("refuses a bad body, and stores nothing", async () => {
      const id = await idOf(300);
      const bodies = [
        '{"voter":{"$ne":null},"stars":1}',
        '{"voter":"a","stars":{"$gt":0}}',
        '{"voter":"a","stars":6}',
        '{"voter":" ","stars":1}',
        '{"voter":"a","stars":1,"$set":{}}',
        "[]",
        "null",
        "{",
        "",
      ];
      for (const body of bodies) assert.equal((await api.post(`/films/${id}/votes`, body)).status, 400, body);
      assert.equal((await api.post(`/films/${id}/votes`, "stars=1", { "content-type": "text/plain" })).status, 400);
      assert.equal((await api.vote(id, { voter: "a".repeat(5000), stars: 1 })).status, 413);
      assert.equal((await api.ask(`/films/${id}`)).body.votes, undefined);
    });

    it("says what to do when its port is no port", async () => {
      const { code, stderr } = await runFile("examples/server.ts", { env: { PORT: "http" } });
      assert.equal(code, 1);
      assert.match(stderr, /Set PORT/);
    });
  });

  it("finishes an open request after SIGTERM, takes no new one, and exits by itself", async () => {
    const api = await serve();
    const open = request(`${api.origin}/films/${api.id}/votes`, {
      method: "POST",
      headers: { ...JSON_TYPE, expect: "100-continue" },
    });
    await once(open, "continue");
    api.child.kill("SIGTERM");
    await api.printed(/Finishing the open requests/);
    await assert.rejects(api.ask("/films"), /fetch failed/);

    const [response] = await once(open.end('{"voter":"late","stars":4}'), "response");
    assert.equal(response.resume().statusCode, 201);
    const { code, stderr } = await api.finished;
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  });

  it("stops when the SIGTERM goes to npm", async () => {
    const npm = spawn("npm", ["run", "serve"], { cwd: ROOT, env: { ...process.env, PORT: "0" }, detached: true });
    let output = "";
    npm.stdout.on("data", (text) => (output += text));
    try {
      await until("the server listens", () => /Ctrl-C/.exec(output), START_TIMEOUT);
      npm.kill("SIGTERM");
      // The output closes once the server, which shares it, has exited too.
      await once(npm, "close", { signal: AbortSignal.timeout(30_000) });
    } catch (error) {
      process.kill(-npm.pid!, "SIGKILL");
      throw error;
    }
    assert.match(output, /Finishing the open requests/);
  });

  it("says that voting needs a replica set, on a standalone server", async () => {
    const { uri, client } = await sharedStandalone();
    const api = await serve(uri);
    try {
      const { status, body } = await api.vote(api.id, { voter: "a", stars: 1 });
      assert.equal(status, 501);
      assert.match(body.error, /replica set/);
    } finally {
      await api.stop();
      await client.db("poutine-demo").dropDatabase();
    }
  });
});
