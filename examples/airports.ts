// `npm run airports`: relations and joins, on real airports and flights. support/aviation.ts says where they come from.
import type { Database } from "poutine";
import { Airport, Flight } from "./airports/models";
import { REPORTS } from "./airports/reports";
import { CREDIT, readAirports, readFlights } from "./support/aviation";
import { withDemoDatabase } from "./support/database";
import { show } from "./support/show";

async function load(db: Database): Promise<void> {
  await db.sync([Airport, Flight]);
  await Airport.insert(readAirports());
  // The id is enough: the rest of a copy is taken from the stored airport.
  await Flight.insert(readFlights().map((flight) => ({ ...flight, bound_for: { _id: flight.destination } })));
  const [airports, flights] = [await Airport.count(), await Flight.count()].map((count) => count.toLocaleString("en"));
  console.log(`Loaded ${airports} airports and ${flights} of their flights.\n${CREDIT}`);
}

async function airport(code: string): Promise<Airport> {
  const found = await Airport.byId(code);
  if (!found) throw new Error(`The data has no airport ${code}.`);
  return found;
}

const counts = ({ _id, name, departures_count, late_count }: Airport) => ({
  code: _id,
  name,
  departures_count,
  late_count,
});

async function counters(): Promise<void> {
  const busiest = await Airport.desc("departures_count").limit(5).all();
  const code = `
    Flight.counterCache(Airport, { key: "origin", field: "departures_count" })
    Flight.counterCache(Airport, { key: "origin", field: "late_count", where: flights => flights.late() })
    Airport.desc("departures_count").limit(5).all()`;
  show("The busiest airports, counted as the flights were inserted", code, busiest.map(counts));
}

async function aRelation(): Promise<void> {
  const boston = await airport("BOS");
  const flights = await boston.departures.late().desc("delay").asc("date").limit(3).all();
  const rows = flights.map(({ date, destination, delay }) => ({ date, destination, delay }));
  show("A relation is a scope", `boston.departures.late().desc("delay").asc("date").limit(3).all()`, rows);
}

async function anInclude(): Promise<void> {
  const airports = await Airport.desc("departures_count")
    .limit(3)
    .include({ departures: (flights) => flights.desc("delay").asc("date").limit(2).include("to") })
    .all();
  const code = `
    Airport.desc("departures_count").limit(3)
      .include({ departures: flights => flights.desc("delay").asc("date").limit(2).include("to") }).all()`;
  const rows = airports.flatMap(({ _id, departures }) =>
    (departures.loaded ?? []).map(({ date, to, delay }) => ({ from: _id, date, to: to.loaded?.city, delay })),
  );
  show("The two worst delays of each, and where to, in three queries", code, rows);
}

async function aCopy(): Promise<void> {
  await (await airport("BOS")).update({ name: "Boston Logan" });
  const rows = await Flight.where({ destination: "BOS" }).aggregate([{ $sortByCount: "$bound_for.name" }]);
  const code = `
    Flight.embeds(Airport, { at: "bound_for", fields: ["name"] })
    await boston.update({ name: "Boston Logan" })
    Flight.where({ destination: "BOS" }).aggregate([{ $sortByCount: "$bound_for.name" }])`;
  show(
    "A new name reaches every copy",
    code,
    rows.map(({ _id, count }) => ({ bound_for: _id, flights: count })),
  );
}

async function aMove(): Promise<void> {
  await (await airport("BOS")).departures.late().update_all({ $set: { origin: "PVD" } });
  const airports = await Airport.find(["BOS", "PVD"]).asc("_id").all();
  const code = `
    await boston.departures.late().update_all({ $set: { origin: "PVD" } })
    Airport.find(["BOS", "PVD"]).asc("_id").all()`;
  show("Counters follow a move of many rows", code, airports.map(counts));
  show("A recount finds nothing to mend", "Flight.recount()", [{ mended: await Flight.recount() }]);
}

void withDemoDatabase(["airports", "flights"], async (db) => {
  for (const step of [load, ...REPORTS, counters, aRelation, anInclude, aCopy, aMove]) await step(db);
});
