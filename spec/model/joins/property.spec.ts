// Whatever is joined, counted or sorted by is what the related model's own `all()` shows this caller.
import assert from "node:assert/strict";
import fc from "fast-check";
import sortBy from "lodash/sortBy";
import { ObjectId, withContext, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { market } from "./market";

const idsFrom = (start) => Array.from({ length: 7 }, (_, n) => new ObjectId(`abcdef${start}${n}`.padStart(24, "0")));
const [ITEMS, OWNERS] = [idsFrom(1), idsFrom(2)];
const maybe = (values) => fc.constantFrom(undefined, null, ...values, ...values);
const some = (values) => fc.option(fc.array(fc.constantFrom(null, ...values), { maxLength: 3 }), { nil: undefined });
const texts = (ids) => maybe(ids.flatMap((id) => [String(id), String(id).toUpperCase()]));
const region = fc.constantFrom("east", "east", "west");
const deleted_at = fc.constantFrom(undefined, undefined, undefined, new Date(1));
const list = (fields, length) => fc.array(fc.record(fields), { minLength: length, maxLength: length });

const worlds = fc.record({
  // One id at each end has no row.
  items: list(
    {
      region,
      deleted_at,
      kind: fc.constantFrom(undefined, "gift"),
      code: maybe(["a", "b"]),
      number: maybe([1, 2.5]),
      owner_id: maybe(OWNERS.slice(0, 2)),
      owner_ids: some(OWNERS),
      owner_text: texts(OWNERS),
    },
    6,
  ),
  owners: list(
    {
      i: maybe(ITEMS),
      item_ids: some(ITEMS),
      item_text: texts(ITEMS),
      lines: fc.array(fc.record({ item_id: maybe(ITEMS) }), { maxLength: 3 }),
      code: maybe(["a", "b"]),
      digits: maybe(["1", "2.5", "01"]),
      type: maybe(["item", "other", "none"]),
    },
    6,
  ),
  ties: list({ from: fc.constantFrom(...OWNERS), to: maybe(ITEMS), region, deleted_at }, 12),
  role: fc.constantFrom("user", "admin"),
  context: fc.constantFrom({}, { region: "east" }),
  least: fc.constantFrom(undefined, 2),
});

const is = (key, id) => key !== undefined && key !== null && String(key).toLowerCase() === String(id);
const withIds = (ids, rows) => [...new Set(ids.flatMap((id) => rows.filter((row) => is(id, row._id))))];
const owned = (owner, { items }) =>
  sortBy(
    items.filter((item) => is(item.owner_id, owner._id)),
    ({ rank }) => -rank,
  );

/** Each relation's rows, worked out in memory. */
const TO_ONE = {
  one: (owner, { items }) => withIds([owner.item_id], items),
  gift: (owner, { gifts }) => withIds([owner.item_id], gifts),
  byText: (owner, { items }) => withIds([owner.item_text], items),
  either: (owner, { items, others }) => withIds([owner.item_id], { item: items, other: others }[owner.type] ?? []),
  best: (owner, shown) => owned(owner, shown).slice(0, 1),
};
const IN_ORDER = {
  listed: (owner, { items }) => withIds(owner.item_ids ?? [], items),
  ofLines: (owner, { items }) =>
    withIds(
      owner.lines.map(({ item_id }) => item_id),
      items,
    ),
  top: (owner, shown) => owned(owner, shown).slice(1, 3),
};
const UNORDERED = {
  many: owned,
  shared: (owner, { items }) => items.filter((item) => item.owner_ids?.some((id) => is(id, owner._id))),
  ofText: (owner, { items }) => items.filter((item) => is(item.owner_text, owner._id)),
  byCode: (owner, { items }) => items.filter((item) => is(owner.code, item.code)),
  byDigits: (owner, { items }) => items.filter((item) => is(owner.digits, item.number)),
  tied: (owner, { items, ties }) =>
    withIds(
      ties.filter((tie) => is(tie.from, owner._id)).map(({ to }) => to),
      items,
    ),
};

for (const [where, settings] of Object.entries({ "one server": {}, "a cluster": { cluster: true } })) {
  describe(`joins, counts and sorts, on ${where}`, () => {
    const test = useDatabase(settings);

    async function store({ items, owners, ties }) {
      const rows = {
        items: items.map((item, r) => ({ ...item, _id: ITEMS[r], r, secret: "s", token: "t", cost: 1 })),
        others: ITEMS.slice(0, 3).map((_id, place) => ({ _id, rank: place + 0.5 })),
        owners: owners.map((owner, place) => ({ ...owner, _id: OWNERS[place], place })),
        ties,
      };
      for (const [name, documents] of Object.entries(rows)) {
        await test.native.collection(name).deleteMany({});
        await test.native.collection(name).insertMany(
          documents.map((row) => ({ ...row })),
          { ignoreUndefined: true },
        );
      }
    }

    async function compare({ Item, Gift, Other, Tie, Owner }, least) {
      const narrow = (rows) => (least === undefined ? rows : rows.where({ rank: { $gte: least } }));
      const all = async (scope) => (await scope.lean({ hidden: false }).all()).map((row) => ({ ...row }));
      const whole = { items: await all(Item), gifts: await all(Gift), others: await all(Other), ties: await all(Tie) };
      const shown = {
        ...whole,
        items: await all(narrow(Item)),
        gifts: await all(narrow(Gift)),
        others: await all(narrow(Other)),
      };
      const owners = await all(Owner.asc("place"));

      for (const [name, rowsOf] of Object.entries({ ...TO_ONE, ...IN_ORDER, ...UNORDERED })) {
        const expected = owners.map((owner) => rowsOf(owner, shown));
        const tidy = (rows) => (name in UNORDERED ? sortBy(rows, "rank") : rows);
        const joined = await Owner.asc("place").join(name, narrow).all();
        const found = joined.map(({ [name]: rows }) => (name in TO_ONE ? rows : tidy(rows)));
        assert.deepEqual(
          found,
          expected.map((rows) => (name in TO_ONE ? (rows[0] ?? null) : tidy(rows))),
          name,
        );

        const counted = await Owner.find().withCount(name, "n", narrow).asc("n", "place").all();
        const counts = sortBy(
          expected.map(({ length }, place) => [length, place]),
          [0, 1],
        );
        assert.deepEqual(
          counted.map(({ n, place }) => [n, place]),
          counts,
          `the count of ${name}`,
        );
      }
      for (const [name, rowsOf] of Object.entries(TO_ONE)) {
        const expected = sortBy(owners, (owner) => rowsOf(owner, whole)[0]?.rank ?? -1);
        const sorted = Owner.lean().asc(`${name}.rank`);
        const scrolled: unknown[] = [];
        for (let page: { next?: string | null; [key: string]: unknown } = {}; page.next !== null;) {
          page = await sorted.scroll({ size: 4, after: page.next });
          scrolled.push(...page.items);
        }
        assert.deepEqual(scrolled, expected, `a scroll by ${name}`);
        assert.deepEqual(
          (await sorted.paginate({ page: 2, perPage: 2 })).items,
          expected.slice(2, 4),
          `a page by ${name}`,
        );
      }
    }

    it("agree with the related model's own rows, for every shape of relation", async () => {
      for (const name of settings.cluster ? ["items", "others", "owners", "ties"] : []) {
        const shardCollection = `${test.native.databaseName}.${name}`;
        await test.native.admin().command({ shardCollection, key: { _id: "hashed" } });
      }
      const models = market();
      const holds = fc.asyncProperty(worlds, async ({ role, context, least, ...rows }) => {
        await store(rows);
        await withRole(role, () => withContext(context, () => compare(models, least)));
      });
      const numRuns = Number(process.env.RUNS ?? (settings.cluster ? 3 : 12));
      await fc.assert(holds, { seed: 26, numRuns, endOnFailure: true });
    });
  });
}
