// The routes that read, serialize, copy or archive the stored value, or look for it.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import mapKeys from "lodash/mapKeys";
import { fromRow, toRow } from "../../lib";
import { definitionOf } from "../../lib/model/model-definition";
import { objectSchema } from "../../lib/schema/json-schema";
import { Cents } from "../support/field-types";
import type { Place } from "./containers";
import type { Rule } from "./rules";
import type { Table } from "./table";

export interface Route {
  /** The public members that it goes through. */
  calls: string[];
  /** Throws unless the rule holds at each of the places. */
  check(table: Table, places: Place[]): Promise<void>;
  reaches?(place: Place): boolean;
  suits?(rule: Rule): boolean;
}

const first = async (rows) => (await rows)[0];
const parsed = (value) => JSON.parse(JSON.stringify(value));

async function firstOf(iterable) {
  for await (const row of iterable) return row;
}

/** Each gives the one row of a scope. */
const LOADS = {
  one: (rows) => rows.one(),
  byId: (rows, { _id }) => rows.byId(_id),
  first: (rows) => rows.first(),
  last: (rows) => rows.last(),
  all: (rows) => first(rows.all()),
  find: (rows) => rows.find({}).one(),
  paginate: async (rows) => (await rows.paginate({ total: false })).items[0],
  scroll: async (rows) => (await rows.scroll()).items[0],
  each: (rows) => new Promise((resolve, reject) => rows.each((row) => resolve(row)).catch(reject)),
  map: (rows) => first(rows.map((row) => row)),
  filter: (rows) => first(rows.filter(() => true)),
  reduce: (rows) => rows.reduce((_, row) => row, null),
  cursor: (rows) => firstOf(rows.cursor()),
  stream: (rows) => firstOf(rows.stream()),
  inBatches: (rows) => first(firstOf(rows.inBatches(2))),
  next: (rows) => rows.next().finally(() => rows.close()),
  fields: (rows, { places }) => rows.fields(places.map(({ field }) => field)).one(),
  omit: (rows) => rows.omit("note").one(),
  slice: (rows) => rows.slice("list", 1).one(),
  elemMatch: (rows) => rows.elemMatch("list", { $gt: 0 }).one(),
  modify: (rows) => rows.modify({ $set: { note: "modified" } }),
  findOrCreate: async (rows) => (await rows.findOrCreate()).row,
  withFields: (rows) => rows.withFields("note").one(),
  removeOne: (rows, table) => rows.removeOne().finally(() => table.seed()),
  include: async (rows) => (await rows.include("itself").one()).itself,
  async watch(rows, { native, _id }) {
    const feed = await rows.watch();
    await native.updateOne({ _id }, { $inc: { "list.0": 1 } });
    return (await firstOf(feed)).document;
  },
};

/** Each gives the row as the stages of a pipeline do: plain, and under its declared names. */
const STAGES = {
  compute: (rows) => rows.compute({ more: "$note" }).one(),
  unwind: (rows) => rows.unwind("list").one(),
  stage: (rows) => rows.stage({ $limit: 1 }).one(),
  bucket: (rows) =>
    rows
      .compute({ one: 1 })
      .bucket("one", [0, 2], { row: { $first: "$$ROOT" } })
      .one(),
  window: (rows) => rows.window({ place: { $rank: {} } }, { order: "_id" }).one(),
  facets: async (rows) => (await rows.facets({ found: (all) => all })).found[0],
  group: (rows) => rows.group(null, { row: { $first: "$$ROOT" } }).one(),
};

/** Each gives it under its stored names and in its stored types. */
const RAW = {
  aggregate: (rows) => first(rows.aggregate([{ $limit: 1 }])),
  pipeline: (rows) => firstOf(rows.pipeline([{ $limit: 1 }])),
};

const loaded = ({ Row, _id }) => Row.byId(_id);
const sendable = (rows) => rows.lean({ hidden: false });
const inner = (row) => row.row ?? row;

/** `form` names what the rule expects of the row that `read` gives. */
const reading = (calls, form, read): Route => ({
  calls,
  check: async (table, places) => table.assertShows(await read(table, places), places, form),
});

function reads(loads, make) {
  return Object.fromEntries(Object.entries(loads).flatMap(([call, load]) => Object.entries(make(call, load))));
}

/** `work` must leave the value in the row that it gives, or else in the stored one, exactly as it was. */
const keeping = (calls, work): Route => ({
  calls,
  async check(table, places) {
    try {
      table.assertStored((await work(table)) ?? (await table.stored()), places, table.rule.stored);
    } finally {
      await table.seed();
    }
  },
});

const finding = (calls, find, more = {}): Route => ({
  calls,
  async check(table, places) {
    const { stored, finds = stored, filterRefused } = table.rule;
    if (!filterRefused) return assert.ok(await find(table.Row, places, finds, table), "The row is not found");
    for (const place of places)
      await assert.rejects(async () => find(table.Row, [place], finds, table), { name: filterRefused });
  },
  ...more,
});

const merged = (objects) => Object.assign({}, ...objects);
const marks = (places) => merged(places.map((place) => place.marks));
const equal = (places, value) => merged(places.map(({ path }) => ({ [path]: value })));
const both = (places, value) => ({ ...marks(places), ...equal(places, value) });

const isInItem = ({ steps }) => steps[1]?.key === "0" && steps[2]?.key === "v";
const inItem = (place, value) => mapKeys(both([place], value), (_, path) => path.replace(/^\w+\.0\./, ""));

/** Each place gets a call of its own, since the call takes one path. */
const eachPath = (calls, ask): Route => ({
  calls,
  async check(table, places) {
    const { filterRefused } = table.rule;
    const asking = async (place) => ask(table.Row.where(place.marks), place.pathInAll());
    if (filterRefused)
      return void (await Promise.all(places.map((place) => assert.rejects(asking(place), { name: filterRefused }))));
    const answers = await Promise.all(places.map(asking));
    const isRaw = calls[0] === "distinct" && !table.rule.isCustom;
    table.assertShows(
      merged(places.map((place, at) => place.wrap(answers[at], isRaw ? table.rule.suffix : ""))),
      places,
      isRaw ? "raw" : "live",
    );
  },
  reaches: (place) => !place.inNestedArrays && place.containers.length < 2,
});

export const ROUTES: Record<string, Route> = {
  ...reads(LOADS, (call, load) => ({
    [call]: reading([call], "live", async (table) => {
      const row = await load(table.Row.find(), table);
      return call === "include" ? row.loaded : row;
    }),
    [`${call}, to send`]: reading([call, "lean"], "sent", (table) => load(sendable(table.Row.find()), table)),
  })),
  ...reads(STAGES, (call, load) => ({
    [call]: reading([call], "live", async ({ Row }) => inner(await load(Row.find()))),
    [`JSON of ${call}`]: reading([call], "json", async ({ Row }) => inner(parsed(await load(sendable(Row))))),
  })),
  ...reads(RAW, (call, load) => ({
    [call]: reading([call], "raw", ({ Row }) => load(Row.find())),
    [`${call}, to send`]: reading([call], "rawSent", ({ Row }) => load(sendable(Row))),
  })),
  join: reading(["join"], "sent", async ({ Row }) => (await Row.find().fields("note").join("itself").one()).itself),
  "join by a key": reading(
    ["join"],
    "sent",
    async ({ Row }) => (await Row.find().group("_id").join("row", Row, "_id").one()).row,
  ),
  "through a base": reading(["one"], "live", ({ Base }) => Base.one()),
  "through a base, to send": reading(["lean"], "sent", ({ Base }) => sendable(Base).one()),
  "JSON of a stage through a base": reading(["stage"], "json", async ({ Base }) =>
    parsed(await STAGES.stage(sendable(Base))),
  ),
  "fields of the path": reading(["fields"], "live", ({ Row }, places) =>
    Row.find()
      .fields(places.map((place) => place.pathInAll()))
      .one(),
  ),
  "omit of the path": reading(["omit"], "nothing", ({ Row }, places) =>
    Row.find()
      .omit(places.map((place) => place.pathInAll()))
      .one(),
  ),
  distinct: eachPath(["distinct"], (rows, path) => first(rows.distinct(path))),
  max: eachPath(["max", "min"], (rows, path) => rows.max(path)),
  sum: {
    ...eachPath(["sum", "avg"], (rows, path) => rows.sum(path)),
    suits: ({ live }) => ["number", "bigint"].includes(typeof live) || live instanceof Cents,
  },
  sort: {
    calls: ["sort", "asc", "desc", "toQuery"],
    async check({ Row, rule }, places) {
      const { sort } = Row.where(marks(places))
        .asc(places.map(({ path }) => path))
        .toQuery();
      assert.deepEqual(
        sort,
        places.map((place) => [place.keys(rule.suffix).join("."), 1]),
      );
    },
  },
  "distinct objects, to send": {
    ...reading(["distinct"], "distinct", async ({ Row, rule }, places) => {
      const valueOf = async ({ field, steps }) => {
        const values = await sendable(Row).distinct(field);
        return { [field + (rule.suffix ?? "")]: steps[1].key === "0" ? values : values[0] };
      };
      return merged(await Promise.all(places.map(valueOf)));
    }),
    reaches: (place) => place.containers.length === 1,
  },
  lean: reading(["lean"], "live", ({ Row }) => Row.lean().one()),
  reload: reading(["reload"], "live", async (table) => (await loaded(table)).reload()),
  was: reading(["was"], "live", async (table, places) => {
    const row = await loaded(table);
    return merged(places.map(({ field }) => ({ [field]: row.was(field) })));
  }),
  _: reading(["_"], "live", async (table) => (await loaded(table))._),
  fromRow: reading(["fromRow"], "live", async ({ Row, native }) => fromRow(Row, await native.findOne())),
  history: reading(["history"], "live", async (table) => first((await table.archived()).history(table._id))),
  "JSON of the trail": {
    calls: ["trail"],
    suits: ({ field }) => "hidden" in field || "select" in field,
    async check(table) {
      const [{ changes }] = await (await table.archived()).find().trail(table._id);
      assert.ok(Object.values(changes).some((pair) => pair.every((value) => value === undefined)));
      assert.ok(!JSON.stringify(changes).includes(JSON.stringify(table.rule.stored)));
    },
  },

  JSON: reading(["toJSON"], "json", async (table) => parsed(await loaded(table))),
  "JSON by a tag": reading(["toJSON"], "tagged", async (table) =>
    parsed((await loaded(table)).toJSON({ tag: "card" })),
  ),
  "JSON of a plain row": reading(["lean"], "json", async ({ Row }) => parsed(await sendable(Row).one())),
  "JSON of the history": reading(["history"], "json", async (table) =>
    parsed(await first((await table.archived()).history(table._id))),
  ),
  "JSON of a copy": reading(["embeds"], "json", async (table) => parsed(await table.holder()).copy),
  inspect: {
    calls: [],
    async check(table, places) {
      const { Row } = table;
      const text = inspect(
        await Row.find()
          .fields(places.map(({ field }) => field))
          .one(),
        { depth: null },
      );
      const shown = table.expected("sent");
      if (shown === undefined) assert.doesNotMatch(text, /'old'/);
      else assert.ok(text.split(inspect(shown).slice(0, 12)).length > places.length, text);
    },
  },

  "kept by an edit elsewhere": keeping(["save", "changes", "changed"], async (table) => {
    const row = await loaded(table);
    for (const place of table.places) place.read(row);
    assert.deepEqual([row.changed(), row.changes()], [false, {}]);
    await row.update({ note: "edited" });
  }),
  "kept by an array that is written whole": {
    ...keeping(["save"], async (table) => {
      const lists = table.places.filter((place) => place.steps[1]?.key === "0");
      const $push = merged(
        lists.map((place) => ({ [place.keys(table.rule.suffix)[0]]: { $each: [null], $position: 0 } })),
      );
      await table.native.updateOne({ _id: table._id }, { $push });
      const row = await loaded(table);
      for (const { field } of lists) row[field].shift();
      await row.save();
    }),
    reaches: (place) => place.steps[1]?.key === "0",
  },
  "kept by an instance as a replacement": keeping(["replace"], async (table) => {
    await table.Row.replace(table._id, await loaded(table));
  }),
  "kept by a new instance of it": keeping([], async (table) => {
    const twin = new table.Row(await loaded(table));
    await table.native.deleteOne({ _id: table._id });
    await twin.save();
  }),
  "kept by save of JSON": keeping(["save"], async (table) => {
    await table.Row.save(parsed(await loaded(table)));
  }),
  "kept by update with JSON": keeping(["update"], async (table) => {
    const row = await loaded(table);
    await row.update({ ...parsed(row), note: "edited" });
  }),
  "kept by toRow": keeping(["toRow"], async (table) => toRow(await loaded(table))),
  "kept by toBSON": keeping(["toBSON"], async (table) => (await loaded(table)).toBSON()),
  "kept by the archive": keeping(["versioned"], async (table) => table.stored(await table.archived(), ".vermongo")),
  "kept by restore": keeping(["restore"], async (table) => {
    await (await table.archived()).restore(table._id);
    return table.stored(table.Versioned);
  }),
  "kept by a removal and its undoing": keeping(["remove", "undelete"], async (table) => {
    const [Versioned, { _id, stored }] = [await table.archived(), table];
    await Versioned.remove(_id);
    await Versioned.undelete(_id);
    return stored(Versioned);
  }),
  copy: keeping(["embeds"], async (table) => (await table.holder(), await table.stored(table.Holder)).copy),
  "copy in a list": keeping(
    ["embeds"],
    async (table) => (await table.holder(), await table.stored(table.Holder)).copies[0],
  ),

  "filter by where": finding(["where", "count"], (Row, places, value) => Row.where(both(places, value)).count()),
  "filter by whereEqual": finding(["whereEqual", "exists"], (Row, places, value) =>
    Row.whereEqual(both(places, value)).exists(),
  ),
  "filter after the marks": finding(["where"], (Row, places, value) =>
    Row.where(marks(places)).where(equal(places, value)).count(),
  ),
  "filter before the marks": finding(["where"], (Row, places, value) =>
    Row.where(equal(places, value)).where(marks(places)).count(),
  ),
  "filter by $in, within $or": finding(["where"], (Row, places, value) =>
    Row.count({ ...marks(places), $or: [equal(places, { $in: [value] })] }),
  ),
  "filter by $elemMatch": finding(
    ["where"],
    (Row, places, value) =>
      Row.count(merged(places.map((place) => ({ [place.field]: { $elemMatch: inItem(place, value) } })))),
    { reaches: isInItem },
  ),
  "filter by the whole field": finding(["where"], (Row, places, value) =>
    Row.count(merged(places.map((place) => place.wrap(value)))),
  ),
  "filter by $match": finding(["aggregate"], (Row, places, value) =>
    first(Row.aggregate([{ $match: both(places, value) }, { $count: "rows" }])),
  ),
  "filter by $match, after the marks": finding(["aggregate"], (Row, places, value) =>
    first(Row.where(marks(places)).aggregate([{ $match: equal(places, value) }, { $count: "rows" }])),
  ),
  "filter after a stage, and after the marks": finding(["stage"], (Row, places, value) =>
    Row.find().stage({ $limit: 1 }).where(marks(places)).where(equal(places, value)).count(),
  ),
  "filter after a stage": finding(["stage"], (Row, places, value) =>
    Row.find().stage({ $limit: 1 }).where(both(places, value)).count(),
  ),

  "filter through a base": finding(["where"], (_, places, value, { Base }) =>
    Base.count({ sort: "own", ...both(places, value) }),
  ),
  "filter through a base, after its mark": finding(["where"], (_, places, value, { Base }) =>
    Base.where({ sort: "own" }).where(both(places, value)).count(),
  ),
  "filter through a base, before its mark": finding(["where"], (_, places, value, { Base }) =>
    Base.where(both(places, value)).where({ sort: "own" }).count(),
  ),
  "filter by $pull": {
    ...finding(["update"], async (Row, places, value, { _id, seed, stored, rule }) => {
      const $pull = merged(places.map((place) => ({ [place.field]: inItem(place, value) })));
      await Row.update(_id, { $pull });
      const row = await stored();
      await seed();
      return places.every((place) => row[place.keys(rule.suffix)[0]].length === 0);
    }),
    reaches: isInItem,
  },

  "the server's validator": {
    calls: ["sync"],
    async check({ Row, rule, db, rowWith }, places) {
      const { invalid = [] } = rule;
      const bad = invalid.flatMap((value) => places.map((place) => ({ place, row: place.wrap(value) })));
      const $jsonSchema = objectSchema(definitionOf(Row).fields);
      const stages = [
        { $documents: { $literal: [{ at: "good" }, ...bad.map(({ place, row }) => ({ at: place.name, ...row }))] } },
        { $replaceWith: { $mergeObjects: [{ $literal: rowWith([], undefined) }, "$$ROOT"] } },
        { $match: { $jsonSchema } },
        { $project: { _id: 0, at: 1 } },
      ];
      assert.deepEqual(await db.aggregate(stages).toArray(), [{ at: "good" }]);
    },
  },
};
