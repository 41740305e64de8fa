import { createRequire } from "node:module";
import type { Document } from "mongodb";
import type * as Poutine from "../../lib";
import {
  DATABASE,
  FIELDS,
  JOINED_REPORT,
  LINE_FIELDS,
  NOTE_FIELDS,
  ONE_MORE,
  PAGE,
  POOL,
  REPORT,
  sumOf,
  TALLY_FIELDS,
} from "../rows";
import type { Contender } from "./contender";

// The build, which is what users run.
export const poutine = createRequire(__filename)("../../dist") as typeof Poutine;
const { configure, connect, hasMany, Model, pinRequests } = poutine;

export function openCollections(uri: string, batch = true): Contender {
  configure("bench", { uri, name: DATABASE, pool: POOL, batch });
  const db = connect();
  const [small, notes, written, tallies] = ["small", "notes", "written", "tallies"].map((name) => db.collection(name));
  return {
    byId: (id) => small.byId(id),
    all: (size) => db.collection(size).all(),
    iterate: () => small.find(),
    each: (visit) => small.each(visit),
    page: (group, skip) => small.where({ group }).desc("rank").skip(skip).limit(PAGE).all(),
    count: (group) => small.where({ group }).count(),
    pinned: (id) => db.pin(() => small.byId(id)),
    ...inPins(db),
    byCode: (code) => small.where({ code }).one(),
    notesOf: ({ _id }) => notes.where({ owner: _id }).all(),
    report: () => small.where({ active: true }).group("group", REPORT).desc("views").all(),
    insert: async (values) => (await written.insert(values))._id,
    written: (id) => written.byId(id),
    editor: async (id) => (views) => written.update(id, { $set: { views } }),
    increment: async (id) => (await written.update(id, ONE_MORE)).matched,
    tally: (code) => tallies.upsert({ code }, ONE_MORE),
    transact: (ids, rows) =>
      inTransaction(db, () => [ids.map((id) => small.byId(id)), rows.map((row) => written.insert(row))]),
  };
}

export function openModels(uri: string): Contender {
  configure("bench", { uri, name: DATABASE, pool: POOL });
  const modelOf = (collection: string, declared: Document): typeof Model =>
    class Row extends Model {
      static {
        this.collection(collection);
        for (const [name, type] of Object.entries(declared)) this.field(name, type);
      }
    };
  const [Note, Tally] = [modelOf("notes", NOTE_FIELDS), modelOf("tallies", TALLY_FIELDS)];
  class Owner extends modelOf("small", FIELDS.small) {
    get notes(): unknown {
      return hasMany(this, Note, "owner");
    }
  }
  const models = { small: Owner, nested: modelOf("nested", FIELDS.nested) };
  const [Small, Written] = [models.small, modelOf("written", FIELDS.small)];
  const db = connect();
  return {
    byId: (id) => Small.byId(id),
    all: (size) => models[size].all(),
    iterate: () => Small.find(),
    each: (visit) => Small.each(visit),
    page: (group, skip) => Small.where({ group }).desc("rank").skip(skip).limit(PAGE).all(),
    count: (group) => Small.where({ group }).count(),
    pinned: (id) => db.pin(() => Small.byId(id)),
    ...inPins(db),
    byCode: (code) => Small.where({ code }).one(),
    notesOf: (owner) => owner.notes.all(),
    report: () => Small.where({ active: true }).group("group", REPORT).desc("views").all(),
    joinedReport: () =>
      Note.find().join("about", Small, "owner").group({ group: "$about.group" }, JOINED_REPORT).desc("sum").all(),
    ...withClasses(),
    insert: async (values) => (await Written.create(values))._id,
    written: (id) => Written.byId(id),
    increment: async (id) => (await Written.update(id, ONE_MORE)).matched,
    tally: (code) => Tally.upsert({ code }, ONE_MORE),
    transact: (ids, rows) =>
      inTransaction(db, () => [ids.map((id) => Small.byId(id)), rows.map((row) => Written.create(row))]),
    async editor(id) {
      const row = (await Written.byId(id)) as Document;
      return (views) => ((row.views = views), row.save());
    },
  };
}

function withClasses(): Pick<Contender, "worthOfEvents" | "totalOfOrders"> {
  const small = FIELDS.small as { n: NumberConstructor };
  class Event extends Model.define("events", small, { discriminator: "kind" }) {
    worth(): number {
      return NaN;
    }
  }
  class Click extends Event.extend({ x: Number }) {
    override worth(): number {
      return Number(this.x);
    }
  }
  class Sale extends Event.extend({ cents: Number }) {
    override worth(): number {
      return Number(this.cents);
    }
  }
  Click.variant("click");
  Sale.variant("sale");
  class Line extends Model.embedded(LINE_FIELDS) {
    total(): number {
      return Number(this.qty) * Number(this.price);
    }
  }
  const Order = Model.define("orders", { ...small, lines: [Line] });
  return {
    worthOfEvents: async () => sumOf(await Event.all(), (event) => event.worth()),
    totalOfOrders: async () => sumOf(await Order.all(), ({ lines }) => sumOf(lines ?? [], (line) => line.total())),
  };
}

function inPins(db: Poutine.Database): Pick<Contender, "request" | "middleware"> {
  return { request: (work) => db.pin(work, { reserve: false }), middleware: pinRequests() };
}

function inTransaction(
  db: Poutine.Database,
  issue: () => [reads: Promise<Document | null>[], inserts: Promise<unknown>[]],
): Promise<(Document | null)[]> {
  return db.transaction(async () => {
    const [reads, inserts] = issue();
    return (await Promise.all([Promise.all(reads), ...inserts]))[0];
  });
}
