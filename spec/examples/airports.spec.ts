import assert from "node:assert/strict";
import countBy from "lodash/countBy";
import sortBy from "lodash/sortBy";
import { readAirports, readFlights } from "../../examples/support/aviation";
import { runFile, START_TIMEOUT } from "../support";
import { descending, tableIn } from "./helpers";

describe("npm run airports", function () {
  this.timeout(3 * START_TIMEOUT);
  let airports, flights, result;
  before(async () => {
    airports = new Map(readAirports().map((airport) => [airport._id, airport]));
    flights = readFlights();
    result = await runFile("examples/airports.ts", { timeout: 2 * START_TIMEOUT });
  });

  const shows = (heading, call, rows) =>
    assert.deepEqual(
      tableIn(result.stdout, heading, call),
      rows.map((row) => row.map((value) => value.toLocaleString("en"))),
    );
  const from = (code) => flights.filter(({ origin }) => origin === code);
  const late = (some) => some.filter(({ delay }) => delay >= 15);
  /** The file is in order of date, and the sort is stable. */
  const worst = (some, count) => some.sort(descending("delay")).slice(0, count);
  const busiest = (count) =>
    [...new Set(flights.map(({ origin }) => origin))].sort((a, b) => from(b).length - from(a).length).slice(0, count);

  it("says what it loaded and who made it, and exits by itself", () => {
    assert.equal(result.code, 0, result.stderr);
    assert.match(result.stdout, /Loaded 3,376 airports and 10,000 of their flights/);
    assert.match(result.stdout, /Vega project.*Federal Aviation.*Bureau of Transportation Statistics/s);
  });

  it("reads names that hold commas and quotes", () => {
    assert.equal(airports.get("35A").name, "Union County, Troy Shelton");
    assert.deepEqual(airports.get("DBN"), {
      _id: "DBN",
      name: 'W. H. "Bud" Barron',
      city: "Dublin",
      state: "GA",
      place: [-82.98525556, 32.56445806],
    });
  });

  const mostOf = (values, count) => sortBy(Object.entries(countBy(values)), ([, times]) => -times).slice(0, count);

  it("shows a report that is joined after its group", () => {
    const rows = mostOf(
      flights.map(({ destination }) => destination),
      5,
    );
    shows(
      "The airports with the most arrivals, by name",
      ".join(",
      rows.map(([code, count]) => [airports.get(code).name, count]),
    );
  });

  it("shows a sort by a relation", () => {
    const rows = from("BOS").map(({ destination, date }) => [airports.get(destination).city, date]);
    shows("Flights in the order of their destination's city", '.asc("to.city"', sortBy(rows, [0, 1]).slice(0, 5));
  });

  it("shows the nearest airports, with their distances and counts", () => {
    const radians = (degrees) => (degrees * Math.PI) / 180;
    const km = ({ place: [x, y] }) => {
      const [here, there] = [radians(40.75), radians(y)];
      return (
        6378.1 *
        Math.acos(Math.sin(here) * Math.sin(there) + Math.cos(here) * Math.cos(there) * Math.cos(radians(x + 73.99)))
      );
    };
    const rows = sortBy([...airports.values()], km).slice(0, 10);
    shows(
      "The airports nearest to Manhattan",
      ".near(",
      rows.map((one) => [one.name, Math.round(km(one)), from(one._id).length]),
    );
  });

  it("shows facets", () => {
    const delays = [
      [-60, 0],
      [0, 15],
      [15, 60],
      [60, 600],
    ].map(([least, below]) => [
      `a delay from ${least} to ${below} minutes`,
      flights.filter(({ delay }) => delay >= least && delay < below).length,
    ]);
    const states = mostOf(
      flights.map(({ destination }) => airports.get(destination).state),
      3,
    );
    shows("A summary in one command", ".facets(", [
      ...delays,
      ...states.map(([state, count]) => [`bound for ${state}`, count]),
    ]);
  });

  it("shows counters", () => {
    const rows = busiest(5).map((code) => [code, airports.get(code).name, from(code).length, late(from(code)).length]);
    shows("The busiest airports, counted as the flights were inserted", "counterCache", rows);
  });

  it("shows a relation", () => {
    const rows = worst(from("BOS"), 3).map(({ date, destination, delay }) => [date, destination, delay]);
    shows("A relation is a scope", ".late()", rows);
  });

  it("shows a nested include, with a limit for each airport", () => {
    const rows = busiest(3)
      .flatMap((code) => worst(from(code), 2))
      .map(({ origin, date, destination, delay }) => [origin, date, airports.get(destination).city, delay]);
    shows("The two worst delays of each, and where to, in three queries", ".include(", rows);
  });

  it("shows copies that follow their original", () => {
    const arrivals = flights.filter(({ destination }) => destination === "BOS");
    shows("A new name reaches every copy", ".embeds(", [["Boston Logan", arrivals.length]]);
  });

  it("shows counters that follow a move", () => {
    const moved = late(from("BOS")).length;
    shows("Counters follow a move of many rows", ".update_all(", [
      ["BOS", "Boston Logan", from("BOS").length - moved, 0],
      ["PVD", airports.get("PVD").name, from("PVD").length + moved, late(from("PVD")).length + moved],
    ]);
    shows("A recount finds nothing to mend", ".recount(", [[0]]);
  });
});
