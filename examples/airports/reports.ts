// Reports across the two models, with no stage written by hand.
import { show } from "../support/show";
import { Airport, Flight } from "./models";

async function busiest(): Promise<void> {
  const rows = await Flight.find()
    .group("destination", { arrivals: { $count: {} } })
    .join("airport", Airport, "destination")
    .desc("arrivals")
    .limit(5)
    .all();
  const code = `
    Flight.find().group("destination", { arrivals: { $count: {} } })
      .join("airport", Airport, "destination").desc("arrivals").limit(5).all()`;
  show(
    "The airports with the most arrivals, by name",
    code,
    rows.map(({ airport, arrivals }) => ({ name: airport?.name, arrivals })),
  );
}

async function byCity(): Promise<void> {
  const { items } = await Flight.where({ origin: "BOS" }).asc("to.city", "date").include("to").paginate({ perPage: 5 });
  const code = `Flight.where({ origin: "BOS" }).asc("to.city", "date").include("to").paginate({ perPage: 5 })`;
  show(
    "Flights in the order of their destination's city",
    code,
    items.map(({ to, date }) => ({ city: to.loaded?.city, date })),
  );
}

async function nearest(): Promise<void> {
  const airports = await Airport.find()
    .near("place", [-73.99, 40.75], { distance: "metres" })
    .withCount("departures", "flights")
    .limit(10)
    .all();
  const code = `
    Airport.find().near("place", [-73.99, 40.75], { distance: "metres" })
      .withCount("departures", "flights").limit(10).all()`;
  const rows = airports.map(({ name, metres, flights }) => ({ name, km: Math.round(metres / 1000), flights }));
  show("The airports nearest to Manhattan", code, rows);
}

async function summary(): Promise<void> {
  const { delays, states } = await Flight.find().facets({
    delays: (flights) => flights.bucket("delay", [-60, 0, 15, 60, 600]),
    states: (flights) =>
      flights
        .join("to", Airport, "destination")
        .group("to.state", { flights: { $count: {} } })
        .desc("flights")
        .limit(3),
  });
  const code = `
    Flight.find().facets({
      delays: flights => flights.bucket("delay", [-60, 0, 15, 60, 600]),
      states: flights => flights.join("to", Airport, "destination")
        .group("to.state", { flights: { $count: {} } }).desc("flights").limit(3),
    })`;
  show("A summary in one command", code, [
    ...delays.map(({ from, to, count }) => ({ which: `a delay from ${from} to ${to} minutes`, flights: count })),
    ...states.map(({ to, flights }) => ({ which: `bound for ${to.state}`, flights })),
  ]);
}

export const REPORTS = [busiest, byCity, nearest, summary];
