import assert from "node:assert/strict";
import { runFile, START_TIMEOUT, useDatabase } from "../support";
import { descending, movies, tableIn } from "./helpers";

const run = (env = {}, args = []) => runFile("examples/films.ts", { env, args, timeout: START_TIMEOUT });
const ofGenre = (genre) => movies.filter((film) => film["Major Genre"] === genre);
const cell = (value) => (typeof value === "number" ? value.toLocaleString("en") : String(value));
const cells = (films, ...fields) => films.map((film) => fields.map((field) => cell(film[field])));

describe("npm start", function () {
  this.timeout(2 * START_TIMEOUT);

  describe("on a server of its own", () => {
    let result;
    before(async () => void (result = await run()));
    const table = (heading, call) => tableIn(result.stdout, heading, call);

    it("says what it loaded and who made it, and exits by itself", () => {
      assert.equal(result.code, 0, result.stderr);
      assert.equal(movies.length, 3201);
      assert.match(result.stdout, /Loaded 3,201 films from movies\.json in vega-datasets, by the Vega project/);
    });

    it("shows the top films of a genre", () => {
      const best = ofGenre("Action").sort(descending("IMDB Rating", "IMDB Votes")).slice(0, 5);
      assert.deepEqual(table("The best action films", ".limit(5)"), cells(best, "Title", "Director", "IMDB Rating"));
    });

    it("shows a page", () => {
      const his = movies.filter((film) => film.Director === "Steven Spielberg").sort(descending("Worldwide Gross"));
      const heading = `Page 2 of ${Math.ceil(his.length / 5)}, from Spielberg's ${his.length} films`;
      assert.deepEqual(table(heading, ".paginate("), cells(his.slice(5, 10), "Title", "Worldwide Gross"));
    });

    it("shows distinct values, null among them", () => {
      const ratings = new Set(cells(ofGenre("Horror"), "MPAA Rating").flat());
      assert.ok(ratings.has("null"));
      assert.deepEqual(table("The ratings of horror films", ".distinct(").flat().sort(), [...ratings].sort());
    });

    it("shows a sum", () => {
      const total = ofGenre("Musical").reduce((sum, film) => sum + film["Worldwide Gross"], 0);
      assert.deepEqual(table("What musicals took", ".reduce("), [[cell(total)]]);
    });

    it("shows a grouped report", () => {
      const directors = [...new Set(movies.map((film) => film.Director))].filter(Boolean).map((Director) => {
        const films = movies.filter((film) => film.Director === Director);
        return { Director, Films: films.length, Gross: films.reduce((sum, film) => sum + film["Worldwide Gross"], 0) };
      });
      const top = directors
        .filter(({ Films }) => Films >= 10)
        .sort(descending("Gross"))
        .slice(0, 5);
      const heading = "Who took the most, of the directors of ten films or more";
      assert.deepEqual(table(heading, ".group("), cells(top, "Director", "Films", "Gross"));
    });

    it("shows a search", () => {
      const titles = table("A search, best match first", ".search(").map(([title]) => title);
      assert.equal(titles.length, 5);
      assert.match(titles[0], /Lost World/);
      assert.ok(titles.every((title) => /lost|world/i.test(title)));
    });

    it("shows an upsert, and an insert that is found again in a pin", () => {
      assert.deepEqual(table("Two upserts make one row", ".upsert("), [["Jaws", "me", "5"]]);
      assert.deepEqual(table("A pin finds an insert that nobody waited for", ".pin("), [["Alien", "me", "5"]]);
    });

    it("shows an edit that is undone", () => {
      const { Director } = movies.find((film) => film.Title === "Jaws");
      assert.deepEqual(table("An edit, undone from the history", ".restore("), [
        ["1", "Jaws", Director],
        ["2", "Jaws", "The shark"],
        ["3", "Jaws", Director],
      ]);
    });

    it("gives the same answers with --shards 2, with the films spread over both", async () => {
      const { code, stdout, stderr } = await run({}, ["--shards", "2"]);
      assert.equal(code, 0, stderr);
      const answers = (output) => output.slice(output.indexOf("\n")).split("The films on each shard")[0].trim();
      assert.equal(answers(stdout), answers(result.stdout));
      const counts = tableIn(stdout, "The films on each shard", ".shardKey(").map(([, n]) =>
        Number(n.replace(",", "")),
      );
      assert.equal(counts[0] + counts[1], movies.length);
      assert.ok(counts.every((count) => count > 1000));
    });

    it("refuses a number of shards that cannot be", async () => {
      const { code, stderr } = await run({}, ["--shards", "two"]);
      assert.equal(code, 1);
      assert.match(stderr, /--shards takes a number/);
    });
  });

  describe("with MONGODB_URI", () => {
    const test = useDatabase();
    afterEach(() => test.client.db("poutine-demo").dropDatabase());
    const databases = async () => (await test.client.db().admin().listDatabases()).databases.map(({ name }) => name);

    it("stores the films as they are, in poutine-demo alone, and can run again", async () => {
      await test.native.collection("films").insertOne({ Title: "Mine" });
      const existing = await databases();
      const first = await run({ MONGODB_URI: test.uri });
      const second = await run({ MONGODB_URI: test.uri, NODE_ENV: "production" });
      assert.equal(second.code, 0, second.stderr);
      assert.equal(second.stdout, first.stdout);

      const stored = (db) =>
        db
          .collection("films")
          .find({}, { projection: { _id: 0, _version: 0 }, sort: { $natural: 1 } })
          .toArray();
      assert.deepEqual(await stored(test.client.db("poutine-demo")), movies);
      assert.deepEqual(await stored(test.native), [{ Title: "Mine" }]);
      assert.deepEqual((await databases()).sort(), [...existing, "poutine-demo"].sort());
    });

    it("says what is wrong with it, without a stack trace", async () => {
      const { code, stderr } = await run({ MONGODB_URI: "localhost" });
      assert.equal(code, 1);
      assert.match(stderr, /mongodb:\/\//);
      assert.doesNotMatch(stderr, /^\s+at /m);
    });
  });
});
