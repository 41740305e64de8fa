// The films are movies.json of vega-datasets (https://github.com/vega/vega-datasets), by the Vega project and its
// contributors. They are stored as they come: any field may be null, and a title such as 1776 is a number.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Collection } from "poutine";

export interface Film {
  Title: string | number | null;
  Director: string | null;
  Distributor: string | null;
  Source: string | null;
  "Major Genre": string | null;
  "Creative Type": string | null;
  "MPAA Rating": string | null;
  "Release Date": string | null;
  "Running Time min": number | null;
  "Production Budget": number | null;
  "US Gross": number | null;
  "US DVD Sales": number | null;
  "Worldwide Gross": number | null;
  "IMDB Rating": number | null;
  "IMDB Votes": number | null;
  "Rotten Tomatoes Rating": number | null;
}

// The package exports only a loader that downloads, so its file is read in place.
const FILE = join(__dirname, "../../node_modules/vega-datasets/data/movies.json");

export async function loadFilms(films: Collection<Film>): Promise<void> {
  await films.insert(JSON.parse(readFileSync(FILE, "utf8")) as Film[]);
  const count = (await films.count()).toLocaleString("en");
  console.log(`Loaded ${count} films from movies.json in vega-datasets, by the Vega project and its contributors.`);
}
