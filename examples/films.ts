// `npm start`: a tour of Poutine on real films. support/movies.ts says where they come from.
import sortBy from "lodash/sortBy";
import type { Collection, Database } from "poutine";
import { withDemoDatabase } from "./support/database";
import { loadFilms, type Film } from "./support/movies";
import { show } from "./support/show";

interface Tour {
  db: Database;
  films: Collection<Film>;
  reviews: Collection<{ film: string; reader: string; stars: number }>;
}

async function topOfAGenre({ films }: Tour): Promise<void> {
  const rows = await films
    .where({ "Major Genre": "Action" })
    .desc("IMDB Rating", "IMDB Votes")
    .fields("Title", "Director", "IMDB Rating")
    .limit(5)
    .all();
  const code = `
    films.where({ "Major Genre": "Action" }).desc("IMDB Rating", "IMDB Votes")
      .fields("Title", "Director", "IMDB Rating").limit(5).all()`;
  show("The best action films", code, rows);
}

async function aPage({ films }: Tour): Promise<void> {
  const { items, page, pages, total } = await films
    .where({ Director: "Steven Spielberg" })
    .desc("Worldwide Gross")
    .fields("Title", "Worldwide Gross")
    .paginate({ page: 2, perPage: 5 });
  const code = `
    films.where({ Director: "Steven Spielberg" }).desc("Worldwide Gross")
      .fields("Title", "Worldwide Gross").paginate({ page: 2, perPage: 5 })`;
  show(`Page ${page} of ${pages}, from Spielberg's ${total} films`, code, items);
}

async function distinctValues({ films }: Tour): Promise<void> {
  const ratings = await films.where({ "Major Genre": "Horror" }).distinct("MPAA Rating");
  const rows = ratings.map((rating) => ({ "MPAA Rating": rating }));
  show("The ratings of horror films", `films.where({ "Major Genre": "Horror" }).distinct("MPAA Rating")`, rows);
}

async function aSum({ films }: Tour): Promise<void> {
  const total = await films
    .where({ "Major Genre": "Musical" })
    .reduce(0, (sum, film) => sum + (film["Worldwide Gross"] ?? 0));
  const code = `
    films.where({ "Major Genre": "Musical" })
      .reduce(0, (sum, film) => sum + (film["Worldwide Gross"] ?? 0))`;
  show("What musicals took", code, [{ Dollars: total }]);
}

async function aReport({ films }: Tour): Promise<void> {
  const rows = await films
    .where({ Director: { $ne: null } })
    .group("Director", { Films: { $count: {} }, Gross: { $sum: "$Worldwide Gross" } })
    .where({ Films: { $gte: 10 } })
    .desc("Gross")
    .limit(5)
    .all();
  const code = `
    films.where({ Director: { $ne: null } })
      .group("Director", { Films: { $count: {} }, Gross: { $sum: "$Worldwide Gross" } })
      .where({ Films: { $gte: 10 } }).desc("Gross").limit(5).all()`;
  show("Who took the most, of the directors of ten films or more", code, rows);
}

async function aSearch({ films }: Tour): Promise<void> {
  await films.index({ Title: "text" });
  const rows = await films
    .fields("Title")
    .search("lost world", { score: "Score" })
    .desc("Score")
    .asc("Title")
    .limit(5)
    .all();
  const code = `
    await films.index({ Title: "text" })
    films.fields("Title").search("lost world", { score: "Score" })
      .desc("Score").asc("Title").limit(5).all()`;
  show("A search, best match first", code, rows);
}

async function anUpsert({ reviews }: Tour): Promise<void> {
  const mine = reviews.where({ film: "Jaws", reader: "me" });
  await mine.upsert({ $set: { stars: 4 } });
  await mine.upsert({ $set: { stars: 5 } });
  const code = `
    const mine = reviews.where({ film: "Jaws", reader: "me" })
    await mine.upsert({ $set: { stars: 4 } })
    await mine.upsert({ $set: { stars: 5 } })
    mine.fields("film", "reader", "stars").all()`;
  // MongoDB 8 copies a filter's fields into a new row in any order.
  const rows = (await mine.fields("film", "reader", "stars").all()).map(({ film, reader, stars }) => ({
    film,
    reader,
    stars,
  }));
  show("Two upserts make one row", code, rows);
}

async function aPin({ db, reviews }: Tour): Promise<void> {
  const rows = await db.pin(() => {
    void reviews.insert({ film: "Alien", reader: "me", stars: 5 });
    return reviews.where({ film: "Alien" }).all();
  });
  const code = `
    db.pin(() => {
      reviews.insert({ film: "Alien", reader: "me", stars: 5 })   // not awaited
      return reviews.where({ film: "Alien" }).all()
    })`;
  show("A pin finds an insert that nobody waited for", code, rows);
}

async function anUndo({ films }: Tour): Promise<void> {
  films.versioned();
  const [{ _id }] = await films.where({ Title: "Jaws" }).all();
  await films.update(_id, { $set: { Director: "The shark" } });
  await films.restore(_id);
  const states = [...(await films.history(_id)), ...(await films.all(_id))];
  const code = `
    films.versioned()
    await films.update(_id, { $set: { Director: "The shark" } })
    await films.restore(_id);
    [...await films.history(_id), ...await films.all(_id)]`;
  const rows = states.map((film) => ({
    _version: "_version" in film ? film._version : undefined,
    Title: film.Title,
    Director: film.Director,
  }));
  show("An edit, undone from the history", code, rows);
}

async function theShards({ films }: Tour): Promise<void> {
  const parts = await films.aggregate<{ shard?: string; count: number }>([{ $collStats: { count: {} } }]);
  const rows = parts.flatMap(({ shard, count }) => (shard ? [{ Shard: shard, Films: count }] : []));
  const code = `await db.sync([films.shardKey({ Title: "hashed" })])`;
  if (rows.length > 0) show("The films on each shard", code, sortBy(rows, "Shard"));
}

void withDemoDatabase(["films", "films.vermongo", "reviews"], async (db) => {
  const tour: Tour = { db, films: db.collection("films"), reviews: db.collection("reviews") };
  // On a cluster this spreads the films over the shards. Elsewhere it only makes an index.
  await db.sync([tour.films.shardKey({ Title: "hashed" })]);
  await loadFilms(tour.films);
  for (const step of [topOfAGenre, aPage, distinctValues, aSum, aReport, aSearch, anUpsert, aPin, anUndo, theShards])
    await step(tour);
});
