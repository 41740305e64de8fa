import { Router } from "express";
import { DuplicateKeyError, type Database, type ObjectId } from "poutine";
import type { Film } from "../support/movies";
import { HttpError } from "./errors";
import { ballot, FILTERS, listing, parse, SORTS } from "./input";

interface VotedFilm extends Film {
  votes?: number;
  /** The sum over all votes. */
  stars?: number;
}

interface Vote {
  film_id: ObjectId;
  voter: string;
  stars: number;
}

export async function filmRoutes(db: Database): Promise<Router> {
  // Made once, these still join the pin and the transaction of whichever request uses them.
  const films = db.collection<VotedFilm>("films");
  const votes = db.collection<Vote>("votes");
  await votes.index({ film_id: 1, voter: 1 }, { unique: true });

  async function filmOf(id: string): Promise<VotedFilm & { _id: ObjectId }> {
    const film = await films.byId(id);
    if (!film) throw new HttpError(404, "There is no film with that id.");
    return film;
  }

  const routes = Router();

  routes.get("/", async (request, response) => {
    const { sort, page, perPage, ...filters } = parse(listing, request.query, "the query string");
    const wanted = Object.entries(filters).map(([name, value]) => [FILTERS[name as keyof typeof FILTERS], value]);
    const matching = films.whereEqual(Object.fromEntries(wanted));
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
        const { _id } = await filmOf(request.params.id);
        const film = await films
          .where(_id)
          .fields("Title", "votes", "stars")
          .modify({ $inc: { votes: 1, stars } });
        // A second vote fails here, which takes the count back too.
        await votes.insert({ film_id: _id, voter, stars });
        return film;
      });
      response.status(201).json(tally);
    } catch (error) {
      throw error instanceof DuplicateKeyError ? new HttpError(409, "That voter has voted for this film.") : error;
    }
  });

  return routes;
}
