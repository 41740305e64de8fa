import type { MongoClient, MongoClientEvents } from "mongodb";

/** The most listeners that one configuration has for one event. */
const PER_EVENT = 3;

/** Our listeners on one client. A user's client outlives its configuration, and must be left as it was found. */
export class Listeners {
  readonly #removals: (() => void)[] = [];

  constructor(readonly client: MongoClient) {
    // Several configurations may share the client, which Node would take for a leak. 0 means no limit.
    const moveLimit = (by: number): void => {
      const limit = client.getMaxListeners();
      if (limit > 0 && limit + by > 0) client.setMaxListeners(limit + by);
    };
    moveLimit(PER_EVENT);
    this.#removals.push(() => moveLimit(-PER_EVENT));
  }

  on<Event extends keyof MongoClientEvents>(event: Event, listener: MongoClientEvents[Event]): void {
    this.client.on(event, listener);
    this.#removals.push(() => this.client.off(event, listener));
  }

  remove(): void {
    for (const remove of this.#removals.splice(0)) remove();
  }
}
