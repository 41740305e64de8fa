import { Router } from "express";
import { DuplicateKeyError, type Database } from "poutine";
import { HttpError } from "./errors";
import { ballot, FILTERS, listing, parse, SORTS } from "./input";
import { Film, Vote } from "./models";

async function filmOf(id: string): Promise<Film> {
  const film = await Film.byId(id);
  if (!film) throw new HttpError(404, "There is no film with that id.");
  return film;
}

/** No handle is passed around: the models join the pin and the transaction of whichever request uses them. */
export async function filmRoutes(db: Database): Promise<Router> {
  await db.sync([Film, Vote]);
  const routes = Router();

  routes.get("/", async (request, response) => {
    const { sort, page, perPage, ...filters } = parse(listing, request.query, "the query string");
    const wanted = Object.entries(filters).map(([name, value]) => [FILTERS[name as keyof typeof FILTERS], value]);
    const matching = Film.whereEqual(Object.fromEntries(wanted));
    const field = SORTS[sort.replace("-", "") as keyof typeof SORTS];
    const sorted = sort.startsWith("-") ? matching.desc(field) : matching.asc(field);
    response.json(await sorted.fields(Object.values(SORTS), Object.values(FILTERS)).paginate({ page, perPage }));
  });

  routes.get("/:id", async (request, response) => {
    response.json(await filmOf(request.params.id));
  });

  routes.post("/:id/votes", async (request, response) => {
    const { voter, stars } = parse(ballot, request.body, "the JSON body");
    try {
      const tally = await db.transaction(async () => {
        const film = await filmOf(request.params.id);
        // This counts the vote too. The unique index refuses a second one.
        await film.ballots.create({ voter, stars });
        return Film.where(film).fields("Title", "votes", "stars").modify({ $inc: { stars } });
      });
      response.status(201).json(tally);
    } catch (error) {
      const isSecond = (error as Error).cause instanceof DuplicateKeyError;
      throw isSecond ? new HttpError(409, "That voter has voted for this film.") : error;
    }
  });

  return routes;
}
