import assert from "node:assert/strict";
import fc from "fast-check";
import { ObjectId } from "mongodb";
import { AccessError, ConflictError, connect, Model, persist, QueryError, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { admitted, applyEdits, editsOf, ROOTS } from "./edits";
import { OPEN, Outcome, standIn } from "./reference";
import { ROW } from "./rows";
import { declared, PLAIN_SHAPE, SHAPE, VIEWS, type View } from "./shape";
import { decode, mismatch, show, type Doc } from "./tree";

// RUNS=5000 tries more cases, SEED=2 tries others, and SHRINK=0 reports a failure without first making it small.
const { RUNS = 240, SEED = 1, SHRINK } = process.env;
const SETTINGS = { numRuns: Number(RUNS), seed: Number(SEED), endOnFailure: SHRINK === "0" };

const KINDS = {
  model: () => class Cart extends Model.define("carts", declared(SHAPE)) {},
  "bare constructor": () =>
    class Basket {
      static collection_name = "carts";
      static fields = declared(PLAIN_SHAPE);
    },
  "persisted class": () => {
    class Trolley {}
    persist(Trolley, { collection: "carts" });
    return Trolley;
  },
};

const SHAPES = { model: SHAPE, "bare constructor": PLAIN_SHAPE, "persisted class": OPEN };

const ROUTES = {
  "db.save": (object) => connect().save(object),
  "in a pin": (object) => connect().pin(() => connect().save(object)),
  "in a transaction": (object) => connect().transaction(() => connect().save(object)),
};
const MODEL_ROUTES = {
  ...ROUTES,
  save: (instance) => instance.save(),
  "Model.save": (instance) => instance.constructor.save(instance),
  update: (instance, values) => instance.update(values),
};

const writerOf = (kind: string, views: string[], routes: object) =>
  fc.record({
    kind: fc.constant(kind),
    view: fc.constantFrom(...views),
    route: fc.constantFrom(...Object.keys(routes)),
  });
const PROJECTIONS = Object.keys(VIEWS).filter((name) => !VIEWS[name].role);
const WRITER = fc.oneof(
  { arbitrary: writerOf("model", ["whole", ...Object.keys(VIEWS)], MODEL_ROUTES), weight: 4 },
  writerOf("bare constructor", ["whole", ...PROJECTIONS], ROUTES),
  writerOf("persisted class", ["whole", ...PROJECTIONS], ROUTES),
);
const editLists = (count: number) =>
  ROOTS.chain((roots) => fc.array(editsOf(roots), { minLength: count, maxLength: count }));

function isAllowed(error, { mayConflict, mayBeRefused, editsPartialItems }: Outcome, kind: string, { role }: View) {
  if (error instanceof ConflictError) return mayConflict || mayBeRefused;
  if (role) return error instanceof AccessError && (mayConflict || mayBeRefused);
  // One with a cause is the server's refusal, and not the library's.
  return error instanceof QueryError && !error.cause && (mayBeRefused || (editsPartialItems && kind !== "model"));
}

describe("random edits of random rows", function () {
  this.timeout(120_000 + 200 * SETTINGS.numRuns);
  const test = useDatabase({ replicaSet: true });
  const rows = () => test.native.collection("carts");
  const bytesOf = async (_id) => Buffer.from(await rows().findOne({ _id }, { raw: true }));
  let types, saves;

  beforeEach(() => {
    types = Object.fromEntries(Object.entries(KINDS).map(([kind, define]) => [kind, define()]));
    saves = { stored: 0, refused: 0 };
  });

  async function store(row) {
    const _id = new ObjectId();
    await rows().insertOne(Object.assign(new Map([["_id", _id], ...row]), { _id }));
    return [_id, decode(await bytesOf(_id))] as const;
  }

  /** Loads the row. The result edits the object and a stand-in alike, and checks the object's save by the stand-in. */
  async function open(_id, { kind, view: viewName, route }) {
    const view: View = VIEWS[viewName];
    const asRole = (work) => (view.role ? withRole(view.role, work) : work());
    let scope = connect().find(types[kind]);
    if (view.fields) scope = scope.fields(view.fields);
    if (view.omit) scope = scope.omit(view.omit);
    const object = await asRole(() => scope.byId(_id));

    /** Gives the row that these edits alone would make, or nothing if the save was refused. */
    return async function editAndSave(base: Doc, edits, number: number, theirs = base) {
      const { values, edited } = standIn(base, view, SHAPES[kind]);
      const more = route === "update" ? { seen: new Date(-1 - number) } : {};
      applyEdits(values, admitted(edits, view), number);
      Object.assign(values, more);
      const mine = edited();
      const outcome = new Outcome(base, theirs, mine);

      const before = await bytesOf(_id);
      const error = await asRole(() => {
        applyEdits(object, admitted(edits, view), number);
        return MODEL_ROUTES[route](object, more).then(
          () => undefined,
          (thrown) => thrown,
        );
      });
      const after = await bytesOf(_id);
      const told = (fault) => `${fault}\nSave ${number} began with ${show(decode(before))}`;

      saves[error ? "refused" : "stored"]++;
      if (error) {
        assert.ok(isAllowed(error, outcome, kind, view), told(`It was refused with ${error}`));
        assert.ok(after.equals(before), told(`It was refused, but left ${show(decode(after))}`));
        return undefined;
      }
      const fault = mismatch(outcome.row, decode(after));
      assert.ok(!fault, told(fault));
      await asRole(() => connect().save(object));
      assert.ok(after.equals(await bytesOf(_id)), told("Saving once more changed the row"));
      return mine;
    };
  }

  const assertFewRefused = () => assert.ok(saves.refused < saves.stored / 3, JSON.stringify(saves));

  it("are stored by a lone object that was loaded whole, save after save, and are never refused", async () => {
    const property = fc.asyncProperty(ROW, WRITER, editLists(3), async (row, writer, rounds) => {
      const [_id] = await store(row);
      const editAndSave = await open(_id, { ...writer, view: "whole" });
      for (const [number, edits] of rounds.entries()) await editAndSave(decode(await bytesOf(_id)), edits, number);
    });
    await fc.assert(property, { ...SETTINGS, numRuns: Math.ceil(SETTINGS.numRuns / 3) });
    assert.equal(saves.refused, 0);
  });

  it("by two objects land on their own items and spare all else, or are refused with the row untouched", async () => {
    const property = fc.asyncProperty(ROW, WRITER, WRITER, editLists(2), async (row, first, second, edits) => {
      const [_id, base] = await store(row);
      const [one, two] = [await open(_id, first), await open(_id, second)];
      const theirs = await one(base, edits[0], 0);
      await two(base, edits[1], 1, theirs);
    });
    await fc.assert(property, SETTINGS);
    assertFewRefused();
  });

  it("of plain values replace the row, whatever another writer has saved since", async () => {
    const property = fc.asyncProperty(ROW, WRITER, editLists(2), async (row, first, edits) => {
      // A replacement cannot have an object of an unknown variant, whose fields it would lose.
      const shapes = (row.get("shapes") ?? []) as Map<string, unknown>[];
      const known = shapes.filter((shape) => shape?.get("kind") !== "unknown");
      const [_id, base] = await store(new Map(row).set("shapes", known));
      const lean = await types.model.lean().byId(_id);
      await (
        await open(_id, first)
      )(base, edits[0], 0);
      const { values, replacement } = standIn(base, VIEWS.whole);
      for (const subject of [lean, values]) applyEdits(subject, edits[1], 1);
      await types.model.save(lean);
      const fault = mismatch(replacement(), decode(await bytesOf(_id)));
      assert.ok(!fault, fault);
    });
    await fc.assert(property, { ...SETTINGS, numRuns: Math.ceil(SETTINGS.numRuns / 6) });
  });
});
