import { createRequire } from "node:module";
import type { Document } from "mongodb";
import type * as Poutine from "../../lib";
import { DATABASE, FIELDS, NOTE_FIELDS, PAGE, POOL } from "../rows";
import type { Contender } from "./contender";

// The build, which is what users run.
export const poutine = createRequire(__filename)("../../dist") as typeof Poutine;
const { configure, connect, hasMany, Model, pinRequests } = poutine;

export function openCollections(uri: string, batch = true): Contender {
  configure("bench", { uri, name: DATABASE, pool: POOL, batch });
  const db = connect();
  const [small, notes, written] = ["small", "notes", "written"].map((name) => db.collection(name));
  return {
    byId: (id) => small.byId(id),
    all: (size) => db.collection(size).all(),
    iterate: () => small.find(),
    each: (visit) => small.each(visit),
    page: (group, skip) => small.where({ group }).desc("rank").skip(skip).limit(PAGE).all(),
    pinned: (id) => db.pin(() => small.byId(id)),
    ...inPins(db),
    byCode: (code) => small.where({ code }).one(),
    notesOf: ({ _id }) => notes.where({ owner: _id }).all(),
    insert: async (values) => (await written.insert(values))._id,
    written: (id) => written.byId(id),
    editor: async (id) => (views) => written.update(id, { $set: { views } }),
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
  const Note = modelOf("notes", NOTE_FIELDS);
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
    pinned: (id) => db.pin(() => Small.byId(id)),
    ...inPins(db),
    byCode: (code) => Small.where({ code }).one(),
    notesOf: (owner) => owner.notes.all(),
    insert: async (values) => (await Written.create(values))._id,
    written: (id) => Written.byId(id),
    async editor(id) {
      const row = (await Written.byId(id)) as Document;
      return (views) => ((row.views = views), row.save());
    },
  };
}

function inPins(db: Poutine.Database): Pick<Contender, "request" | "middleware"> {
  return { request: (work) => db.pin(work, { reserve: false }), middleware: pinRequests() };
}
