import { createRequire } from "node:module";
import type { Document } from "mongodb";
import type * as Poutine from "../../lib";
import { DATABASE, FIELDS, PAGE, POOL } from "../rows";
import type { Contender } from "./contender";

// The build, which is what users run.
export const poutine = createRequire(__filename)("../../dist") as typeof Poutine;
const { configure, connect, Model } = poutine;

export function openCollections(uri: string, batch = true): Contender {
  configure("bench", { uri, name: DATABASE, pool: POOL, batch });
  const db = connect();
  const [small, written] = [db.collection("small"), db.collection("written")];
  return {
    byId: (id) => small.byId(id),
    all: (size) => db.collection(size).all(),
    iterate: () => small.find(),
    each: (visit) => small.each(visit),
    page: (group, skip) => small.where({ group }).desc("rank").skip(skip).limit(PAGE).all(),
    pinned: (id) => db.pin(() => small.byId(id)),
    insert: (values) => written.insert(values),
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
  const models = { small: modelOf("small", FIELDS.small), nested: modelOf("nested", FIELDS.nested) };
  const [Small, Written] = [models.small, modelOf("written", FIELDS.small)];
  const db = connect();
  return {
    byId: (id) => Small.byId(id),
    all: (size) => models[size].all(),
    iterate: () => Small.find(),
    each: (visit) => Small.each(visit),
    page: (group, skip) => Small.where({ group }).desc("rank").skip(skip).limit(PAGE).all(),
    pinned: (id) => db.pin(() => Small.byId(id)),
    insert: (values) => Written.create(values),
    async editor(id) {
      const row = (await Written.byId(id)) as Document;
      return (views) => ((row.views = views), row.save());
    },
  };
}
