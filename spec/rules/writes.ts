// The routes that write a value. Each gives it to many places at once.
import { ValidationError } from "../../lib";
import type { Place } from "./containers";
import type { Rule, Writing } from "./rules";
import type { Table } from "./table";

export interface Write {
  /** The public members that it goes through. */
  calls: string[];
  run(table: Table, places: Place[], value: unknown): Promise<unknown>;
  /** It makes the row. */
  isNew?: boolean;
  /** It only checks. */
  isDry?: boolean;
  /** It changes the value alone, and leaves the objects around it. */
  isByPath?: boolean;
  isEveryItem?: boolean;
  /** It adds an item after the stored one. */
  appends?: boolean;
  reaches?(place: Place): boolean;
  takes?(writing: Writing, rule: Rule): boolean;
  /** Whether a missing value gets its default. */
  fills?(place: Place): boolean;
  /** Whether an operator names the field itself. */
  namesLeaf(place: Place): boolean;
}

const merged = (objects) => Object.assign({}, ...objects);
const fields = (places, value) => merged(places.map((place) => ({ [place.field]: place.wrap(value)[place.field] })));
const paths = (places, value) => merged(places.map((place) => ({ [place.path]: value })));
const named = ({ _id }, places) => merged([{ _id }, ...places.map((place) => place.marks)]);
const isTop = (place) => place.steps.length === 1;
const [always, never] = [() => true, () => false];

const ofRow = (calls, run, more = {}): Write => ({
  calls,
  run: (table, places, value) => run(table.Row, table.valuesWith(places, value), table._id),
  namesLeaf: never,
  ...more,
});
const making = (calls, run) => ofRow(calls, run, { isNew: true, fills: always });

/** Throws what the import lists, as the other routes do. */
async function importOne(Row, values) {
  const [failure] = (await Row.find().upsertAll([values], { by: "_id" })).failed;
  if (failure === undefined) return;
  // Only the messages of a ValidationError are listed by path, so any other refusal has to be one of a single upsert too.
  const { _id, ...$set } = values;
  if ("" in failure.errors) await Row.upsert(_id, { $set });
  throw new ValidationError("The row is not valid.", failure);
}

const ofInstance = (calls, run, more = {}): Write => ({
  calls,
  run: async ({ Row, _id }, places, value) => run(await Row.byId(_id), places, value),
  namesLeaf: never,
  ...more,
});

const OPERATING = {
  update: (Row, filter, change) => Row.update(filter, change),
  updateAll: (Row, filter, change) => Row.where(filter).updateAll(change),
  update_all: (Row, filter, change) => Row.update_all(filter, change),
  modify: (Row, filter, change) => Row.modify(filter, change),
  bulk: (Row, filter, update) => Row.bulk([{ updateOne: { filter, update } }]),
};

const byPath = (calls, run, more = {}): Write => ({ calls, run, isByPath: true, namesLeaf: always, ...more });
const isList = (place) => place.steps[1]?.key === "0";
const adding = (operator): Write => ({
  calls: ["update"],
  run: ({ Row, _id }, places, value) =>
    Row.update(_id, {
      [operator]: merged(places.map((place) => ({ [place.field]: { $each: place.wrap(value, "", 1) } }))),
    }),
  isNew: true,
  appends: true,
  reaches: isList,
  fills: always,
  namesLeaf: never,
});

export const WRITES: Record<string, Write> = {
  create: making(["create"], (Row, values) => Row.create(values)),
  insert: making(["insert"], (Row, values) => Row.insert([values])),
  "a new instance": making(["save"], (Row, values) => new Row(values).save()),
  "save of new values": making(["save"], (Row, values) => Row.save(values)),
  insertOne: making(["bulk"], (Row, document) => Row.bulk([{ insertOne: { document } }])),
  "an upsert's replacement": making(["replace"], (Row, values, _id) => Row.replace(_id, values, { upsert: true })),
  "an upsert's operators": ofRow(["upsert"], (Row, { _id, ...$set }) => Row.upsert(_id, { $set }), {
    isNew: true,
    fills: always,
    namesLeaf: isTop,
  }),
  upsertAll: ofRow(["upsertAll"], importOne, { isNew: true, fills: always, namesLeaf: isTop }),

  "save of values": ofRow(["save"], (Row, values) => Row.save(values), { fills: always }),
  replace: ofRow(["replace"], (Row, values, _id) => Row.replace(_id, values)),
  replaceOne: ofRow(["bulk"], (Row, replacement, _id) => Row.bulk([{ replaceOne: { filter: { _id }, replacement } }])),

  "$set of the top-level field": {
    calls: ["update"],
    run: ({ Row, _id }, places, value) => Row.update(_id, { $set: fields(places, value) }),
    fills: (place) => !isTop(place),
    namesLeaf: isTop,
  },
  ...Object.fromEntries(
    Object.entries(OPERATING).map(([call, send]) => [
      `$set of the path, by ${call}`,
      byPath([call], (table, places, value) => send(table.Row, named(table, places), { $set: paths(places, value) })),
    ]),
  ),
  "$set through arrayFilters": byPath(
    ["update"],
    (table, places, value) => {
      const $set = merged(places.map(({ field, path }) => ({ [path.replace(".0", `.$[${field}]`)]: value })));
      const arrayFilters = places.map(({ field, marks }) => ({
        [field]: { $exists: true },
        ...Object.fromEntries(Object.entries(marks).map(([path, mark]) => [path.replace(".0", ""), mark])),
      }));
      return table.Row.update(table._id, { $set }, { arrayFilters });
    },
    { reaches: isList, isEveryItem: true },
  ),
  "$set of the path, through a base": byPath(["update"], (table, places, value) =>
    table.Base.where({ sort: "own" })
      .where(named(table, places))
      .update({ $set: paths(places, value) }),
  ),
  $unset: byPath(["update"], (table, places) => table.Row.update(named(table, places), { $unset: paths(places, "") }), {
    takes: ({ give }) => give === null,
  }),
  $push: adding("$push"),
  $addToSet: { ...adding("$addToSet"), takes: (_, { field }) => !("immutable" in field || "stored" in field) },
  "an upsert's filter": {
    calls: ["upsert"],
    run: (table, places, value) => table.Row.upsert(table.valuesWith(places, value), { $set: { note: "new" } }),
    takes: ({ give, refused }, { field }) =>
      give !== undefined && !("stored" in field) && (!refused || !Array.isArray(give)),
    isNew: true,
    namesLeaf: never,
  },
  "a scope's create": {
    calls: ["create"],
    run: (table, places, value) => table.Row.where(table.valuesWith(places, value)).create(),
    takes: ({ give, refused }, { field }) =>
      give !== undefined && !("stored" in field) && (!refused || !Array.isArray(give)),
    isNew: true,
    namesLeaf: never,
  },

  "an instance's update": ofInstance(["update"], (row, places, value) => row.update(fields(places, value))),
  "an edit in place": ofInstance(
    ["save"],
    (row, places, value) => {
      for (const place of places) place.write(row, value);
      return row.save();
    },
    { isByPath: true },
  ),
  "an instance's push": ofInstance(
    ["save"],
    (row, places, value) => {
      for (const place of places) row[place.field].push(...place.wrap(value, "", 1));
      return row.save();
    },
    { isNew: true, appends: true, reaches: isList, fills: always },
  ),
  validate: ofInstance(
    ["validate"],
    async (row, places, value) => {
      for (const place of places) place.write(row, value);
      const errors = await row.validate();
      if (Object.keys(errors).length > 0) throw Object.assign(new Error(), { name: "ValidationError", errors });
    },
    { isDry: true, isByPath: true },
  ),
};
