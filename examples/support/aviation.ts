// airports.csv and flights-10k.json of vega-datasets (https://github.com/vega/vega-datasets), by the Vega project and
// its contributors. It credits the airports to the US Federal Aviation Administration, and the flights to the US
// Bureau of Transportation Statistics.
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const CREDIT =
  "They are from vega-datasets, by the Vega project and its contributors, with data of the US Federal Aviation\n" +
  "Administration and Bureau of Transportation Statistics.";

export interface FlightRow {
  /** As in the file, which gives no time zone: "2001/01/01 00:47". */
  date: string;
  delay: number;
  distance: number;
  origin: string;
  destination: string;
}

// The package exports only a loader that downloads, so its files are read in place.
const read = (name: string): string =>
  readFileSync(join(__dirname, "../../node_modules/vega-datasets/data", name), "utf8");

export interface AirportRow {
  _id: string;
  name: string;
  city: string;
  state: string;
  place: [longitude: number, latitude: number];
}

export function readAirports(): AirportRow[] {
  const [, ...lines] = read("airports.csv").trim().split(/\r?\n/);
  return lines.map(cellsOf).map(([_id, name, city, state, , latitude, longitude]) => ({
    _id,
    name,
    city,
    state,
    place: [Number(longitude), Number(latitude)],
  }));
}

export function readFlights(): FlightRow[] {
  return JSON.parse(read("flights-10k.json")) as FlightRow[];
}

/** A cell with a comma or a quote is in quotes, and has its own quotes doubled. */
function cellsOf(line: string): string[] {
  const cells = line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g);
  return [...cells].map(([, quoted, plain]) => quoted?.replaceAll('""', '"') ?? plain);
}
