import assert from "node:assert/strict";
import fc from "fast-check";
import {
  AccessError,
  belongsTo,
  ConfigError,
  connect,
  hasMany,
  hasOne,
  Model,
  ObjectId,
  QueryError,
  withRole,
} from "../../../lib";
import { splitAtM } from "../../cluster/helpers";
import { useDatabase } from "../../support";
import { range } from "./blog";

function tree(options = {}, key: unknown = { type: Number, as: "p", index: true }) {
  const fields = { _id: Number, parent_id: key, code: Number, zone: String, team: Number, size: Number, text: String };
  class Node extends Model.define("nodes", fields, { softDelete: true, discriminator: "kind", ...options }) {
    get descendants() {
      return hasMany(this, Node, "parent_id", { deep: true });
    }
    get ancestors() {
      return belongsTo(this, Node, "parent_id", { deep: true });
    }
    get folders() {
      return hasMany(this, Folder, "parent_id", { deep: true });
    }
    get byCode() {
      return hasMany(this, Node, "parent_id", { deep: true, by: "code" });
    }
  }
  class Folder extends Node.extend({}) {
    static {
      this.variant("folder");
    }
  }
  return { Node, Folder };
}

const ids = (rows) => rows.map(({ _id }) => _id);
const sorted = (rows) => ids(rows).sort((left, right) => left - right);
const large = (nodes) => nodes.where({ size: { $gte: 2 } });
const isLarge = ({ size }) => size >= 2;
const failure = (type, message) => (error) => error instanceof type && message.test(error.message);

/** Level by level, among `rows`. */
function reach(start, rows, isNext) {
  const found = new Set(rows.filter((row) => isNext(start, row)));
  for (const one of found) for (const row of rows) if (isNext(one, row)) found.add(row);
  return [...found];
}
const isChild = (parent, row) => [row.parent_id].flat().includes(parent._id);
const isParent = (child, row) => isChild(row, child);

const SIZE = 12;
const anyId = fc.nat(SIZE);
const forest = (p) =>
  fc.array(
    fc.record({
      p,
      code: fc.option(anyId, { nil: null }),
      zone: fc.constantFrom("a", "z"),
      team: fc.constantFrom(1, 1, 1, 1, 2),
      size: fc.nat(3),
      kind: fc.constantFrom("folder", "folder", "other"),
      deleted_at: fc.constantFrom(null, null, null, null, new Date(0)),
    }),
    { minLength: SIZE, maxLength: SIZE },
  );

async function agreesWithMemory(test, { Node, Folder }, p, numRuns) {
  Node.before("filter", (filter) => void (filter.team = 1));
  const property = fc.asyncProperty(forest(p), async (rows) => {
    await test.native.collection("nodes").deleteMany({});
    await test.native.collection("nodes").insertMany(rows.map((row, _id) => ({ _id, ...row })));
    const [all, folders] = [await Node.all(), await Folder.all()];
    const relations = {
      descendants: (node) => reach(node, all, isChild),
      ancestors: (node) => reach(node, all, isParent),
      folders: (node) => reach(node, folders, isChild),
      byCode: (node) => reach(node, all, ({ code }, row) => code !== null && [row.parent_id].flat().includes(code)),
    };
    for (const [name, of] of Object.entries(relations)) {
      const narrowed = (node) => of(node).filter(isLarge);
      for (const node of await Node.include({ [name]: large }).all())
        assert.deepEqual(sorted(node[name].loaded), sorted(narrowed(node)), `include ${name}`);
      for (const node of all.slice(0, 3)) {
        assert.deepEqual(sorted(await node[name].all()), sorted(of(node)), name);
        assert.equal(await large(node[name]).count(), narrowed(node).length);
      }
      for (const row of await Node.find().withCount(name, "total", large).join(name, large).all()) {
        assert.deepEqual(sorted(row[name]), sorted(narrowed(row)), `join ${name}`);
        assert.equal(row.total, narrowed(row).length, `withCount ${name}`);
      }
      const having = all.filter((node) => narrowed(node).length > 0);
      assert.deepEqual(sorted(await Node.find().whereHas(name, large).all()), sorted(having), `whereHas ${name}`);
      assert.equal(await Node.find().whereHasNo(name, large).count(), all.length - having.length);
    }
  });
  await fc.assert(property, { seed: 26, numRuns, endOnFailure: true });
}

describe("a deep relation", () => {
  const test = useDatabase();
  const line = (Node, length) => Node.create(range(length).map((_id) => ({ _id, parent_id: _id + 1, size: _id })));

  it("reaches what the model's own rows lead to, with cycles, hooks, soft delete and variants", () =>
    agreesWithMemory(test, tree(), fc.option(anyId, { nil: null }), 8));

  it("does so where a row has several parents", () =>
    agreesWithMemory(test, tree({}, { type: [Number], as: "p" }), fc.array(anyId, { maxLength: 2 }), 4));

  it("gives ancestors from the nearest, unless the scope has its own order", async () => {
    const { Node } = tree({ sort: { size: -1 } });
    await Node.create([3, 9, 1, 7, 5].map((_id, at, all) => ({ _id, parent_id: all[at + 1], size: _id })));
    const { ancestors } = await Node.byId(3);
    assert.deepEqual(ids(await ancestors.all()), [9, 1, 7, 5]);
    assert.deepEqual(await ancestors.omit("_id").skip(1).limit(2).map("size"), [1, 7]);
    assert.deepEqual(ids([await ancestors.one(), await ancestors.first(), await ancestors.last()]), [9, 9, 5]);
    assert.deepEqual(ids((await ancestors.paginate({ page: 2, perPage: 2 })).items), [7, 5]);
    assert.deepEqual(ids(await ancestors.asc("size").all()), [1, 5, 7, 9]);
    const streamed = [];
    for await (const row of ancestors) streamed.push(row);
    assert.deepEqual(ids(streamed), [9, 1, 7, 5]);

    const included = async (narrow) => ids((await Node.include({ ancestors: narrow }).byId(3)).toJSON().ancestors);
    assert.deepEqual(await included((rows) => rows.skip(1).limit(2)), [1, 7]);
    assert.deepEqual(await included((rows) => rows.asc("size").limit(2)), [1, 5]);
    const joined = async (narrow) => ids((await Node.where({ _id: 3 }).join("ancestors", narrow).all())[0].ancestors);
    assert.deepEqual(await joined((rows) => rows.skip(1)), [1, 7, 5]);
    assert.deepEqual(await joined((rows) => rows.asc("size").limit(2)), [1, 5]);
    await ancestors
      .skip(1)
      .limit(1)
      .update({ $set: { text: "second" } });
    assert.deepEqual(ids(await Node.where({ text: "second" }).all()), [1]);
  });

  it("takes the same commands at any depth, and for any number of owners", async () => {
    const { Node } = tree();
    await line(Node, 60);
    const root = await Node.byId(59);
    const sent = async (work) =>
      (await test.commands(work)).map(({ name }) => name).filter((name) => name !== "getMore");
    assert.deepEqual(await sent(() => root.descendants.all()), ["aggregate", "find"]);
    assert.deepEqual(await sent(() => Node.include("ancestors").all()), ["find", "aggregate", "find"]);
    assert.deepEqual(await sent(() => Node.find().whereHas("descendants").all()), ["find", "aggregate", "find"]);
  });

  it("writes, and passes deleted rows only when asked to", async () => {
    const { Node } = tree();
    await line(Node, 5);
    const { descendants } = await Node.byId(4);
    assert.equal((await descendants.where({ size: { $lt: 2 } }).updateAll({ $set: { text: "low" } })).matched, 2);
    await Node.remove(2);
    assert.deepEqual(sorted(await descendants.all()), [3]);
    assert.deepEqual(sorted(await descendants.withDeleted().all()), [0, 1, 2, 3]);
    assert.deepEqual(sorted(await descendants.onlyDeleted().all()), [2]);
    assert.equal((await descendants.create({ _id: 9 })).parent_id, 4);
    assert.equal(await descendants.remove(), 2);
    assert.deepEqual(sorted(await Node.all()), [0, 1, 4]);
    assert.deepEqual(await new Node().descendants.all(), []);
  });

  it("needs a role that may read the key", async () => {
    const { Node } = tree({}, { type: Number, read: "admin" });
    const [, root] = await line(Node, 2);
    for (const read of [
      () => root.descendants.count(),
      () => Node.include("descendants").all(),
      () => Node.find().whereHas("ancestors").all(),
    ]) {
      await assert.rejects(withRole("user", read), AccessError);
      assert.ok(await withRole("admin", read));
    }
  });

  it("goes past 16 MB and past 10,000 rows, and says what to do past the server's memory", async () => {
    const { Node } = tree();
    await connect().sync([Node]);
    const nodes = test.native.collection("nodes");
    await nodes.insertMany(
      range(10_100).map((_id) => ({ _id, p: _id === 0 ? null : _id < 50 ? 0 : _id % 50, size: 2 })),
    );
    const grow = (from, to) => nodes.updateMany({ _id: { $gte: from, $lt: to } }, { $set: { text: "x".repeat(1e6) } });
    await grow(100, 120);
    const root = await Node.byId(0);
    assert.equal(await root.descendants.count(), 10_099);
    assert.deepEqual(await Node.where({ _id: 0 }).withCount("descendants", "total").map("total"), [10_099]);
    assert.equal(await Node.find().whereHas("descendants", large).count(), 50);
    assert.equal(await Node.find().whereHas("ancestors", large).count(), 10_099);

    const admin = test.client.db("admin");
    const { version } = await admin.command({ buildInfo: 1 });
    await grow(120, 210);
    // Later releases spill to disk.
    const spills = version.localeCompare("8.1", "en", { numeric: true }) >= 0;
    const outcome = await root.descendants
      .count()
      .catch((error) => failure(QueryError, /100 MB.*a level at a time/)(error));
    assert.equal(outcome, spills ? 10_099 : true);
  });

  it("refuses what could not be followed", async () => {
    const { Node } = tree();
    class Other extends Model.define("others", { node_id: Number, text_id: String, parent_id: ObjectId }) {}
    const [node, other] = [new Node(), new Other()];
    assert.throws(() => hasMany(node, Other, "node_id", { deep: true }), failure(ConfigError, /of a model to itself/));
    assert.throws(
      () => belongsTo(other, Other, "text_id", { deep: true }),
      failure(ConfigError, /only one of them is text/),
    );
    assert.throws(() => hasOne(other, Other, "parent_id", { deep: true }), failure(ConfigError, /deep/));
    assert.throws(() => node.ancestors.set(1), failure(QueryError, /set is for one step/));
    assert.throws(() => Node.include(Array(7).fill("descendants").join(".")), failure(QueryError, /multiplies/));
  });
});

describe("a deep relation in a sharded collection", () => {
  const test = useDatabase({ cluster: true });

  it("reaches the rows of every shard", async () => {
    const models = tree({ shardKey: { zone: 1 } });
    await connect().sync([models.Node]);
    await splitAtM(test, "zone", "nodes");
    await agreesWithMemory(test, models, fc.option(anyId, { nil: null }), 3);
  });
});
