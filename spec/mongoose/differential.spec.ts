// Random schemas are imported, and the same random writes go through Mongoose and through the imported models.
// For a wider run, set MONGOOSE_SCHEMAS to the number of schemas for each version.

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import { Dice } from "../../examples/forum/rows";
import { convertModels } from "../../lib/cli/import";
import { readPage } from "../docs/page";
import { load } from "../cli/generated";
import { START_TIMEOUT, useDatabase } from "../support";
import { aged, DELIBERATE, unexplained, type Write } from "./differences";
import { applyEdit, type Edit, randomEdit, randomUpdate, spotsIn, valueAt } from "./edits";
import { filled, oneIn, pick, portable, randomPlan, randomValue, schemaOf, type Shape, unselectedIn } from "./schemas";

const SCHEMAS = Number(process.env.MONGOOSE_SCHEMAS ?? 8);
const ID = "9".padStart(24, "0");

/** One row, which either library may have written last. */
class Trial {
  row;
  readonly faults: object[] = [];

  constructor(
    readonly dice: Dice,
    readonly shape: Shape,
    readonly Theirs,
    readonly Ours,
    readonly rows,
  ) {}

  async run() {
    const { dice, shape, Theirs, Ours } = this;
    await this.update({ upsert: true });
    this.row = undefined;
    const values = { ...randomValue(dice, shape), _id: ID };
    await this.compare(
      { kind: "create", shape },
      () => Theirs.create(portable(values)),
      () => Ours.create(portable(values)),
    );
    await this.loads();
    for (let step = 1; step <= 8; step++) await (step % 3 === 0 ? this.update({}) : this.edit());
    await this.loads();
    await this.race();
  }

  theirs() {
    return this.Theirs.findById(ID).select(unselectedIn(this.shape).map((path) => `+${path}`));
  }

  ours(unselected = unselectedIn(this.shape)) {
    return (unselected.length > 0 ? this.Ours.find().withFields(...unselected) : this.Ours).byId(ID);
  }

  async after(row, write) {
    await this.rows.deleteMany({});
    if (row) await this.rows.insertOne(row);
    await write();
    return this.rows.findOne();
  }

  async compare(write: Write, byTheirs, byOurs) {
    // Mongoose's save stores the defaults that a row lacks, and ours only shows them.
    const lacksDefaults = write.kind === "save" && !isDeepStrictEqual(this.row, filled(this.shape, this.row));
    const shown = (row) => (lacksDefaults ? filled(this.shape, row) : row);
    const [theirs, ours] = [await this.after(shown(this.row), byTheirs), await this.after(this.row, byOurs)];
    const found = unexplained(write, { theirs: shown(theirs), ours: shown(ours), was: shown(this.row) });
    const { verb = write.kind, path, given } = write.spot ?? {};
    if (found.length > 0) this.faults.push({ verb, path, given, found });
    this.row = aged(pick(this.dice, [theirs, ours]));
  }

  update(options) {
    const { change, ...spot } = randomUpdate(this.dice, this.shape, this.row ?? {});
    return this.compare(
      { kind: "operators", shape: this.shape, spot: { ...spot, given: change } },
      () => this.Theirs.updateOne({ _id: ID }, portable(change), options),
      () => this.Ours.update({ _id: ID }, portable(change), options),
    );
  }

  edit() {
    const { dice, shape } = this;
    const edit = randomEdit(dice, pick(dice, spotsIn(shape, this.row)));
    // With `select: false` fields left unloaded, our save must do what Mongoose's does with all of them loaded.
    const needsAll =
      edit.verb === "set"
        ? edit.shape.kind !== "scalar" || isDeepStrictEqual(edit.given, valueAt(filled(shape, this.row), edit.path))
        : edit.verb === "unset" && edit.path.some((key) => /\d/.test(key));
    const unselected = needsAll || oneIn(dice, 3) ? undefined : [];
    return this.compare(
      { kind: "save", shape, spot: edit },
      async () => saved(await this.theirs(), edit),
      async () => saved(await this.ours(unselected), edit),
    );
  }

  async loads() {
    const whole = filled(this.shape, this.row);
    const leaves = spotsIn(this.shape, whole).filter(({ shape }) => shape.kind === "scalar" || shape.kind === "mixed");
    const after = await this.after(this.row, async () => {
      const [theirs, ours] = [await this.theirs(), await this.ours()];
      for (const { path, value } of leaves)
        for (const instance of [theirs, ours])
          assert.deepEqual(portable(valueAt(instance, path)), portable(value), path.join("."));
      await theirs.validate();
      await ours.save();
    });
    assert.deepEqual(after, this.row);
  }

  /** One library takes an array's first item out, and then the other edits that item. */
  async race() {
    const { dice, shape } = this;
    const row = filled(shape, this.row);
    const arrays = spotsIn(shape, row).filter(
      ({ shape, value }) =>
        shape.kind === "array" && value?.[1] !== undefined && !isDeepStrictEqual(value[0], value[1]),
    );
    if (arrays.length === 0) return;
    const array = pick(dice, arrays);
    const inFirst = spotsIn(array.shape, [array.value[0]], array.path).filter(({ shape }) => shape.kind === "scalar");
    const spot = pick(dice, inFirst);
    const given = spot && randomValue(dice, spot.shape);
    if (!spot || isDeepStrictEqual(given, spot.value)) return;
    for (const name of ["ConflictError", "VersionError"]) {
      let shifted;
      const after = await this.after(row, async () => {
        const instances = [await this.theirs(), await this.ours()];
        const [first, stale] = name === "ConflictError" ? instances : instances.reverse();
        await saved(first, { ...array, verb: "shift" });
        shifted = await this.rows.findOne();
        await assert.rejects(saved(stale, { ...spot, verb: "set", given }), { name }, spot.path.join("."));
      });
      assert.deepEqual(after, shifted);
    }
  }
}

function saved(instance, edit: Edit) {
  applyEdit(instance, edit);
  return instance.save();
}

function define(mongoose, seed: number) {
  // Small seeds give alike first throws.
  const dice = new Dice(seed * 1_000_003);
  const { row, variant } = randomPlan(dice);
  const Base = mongoose.model(`Row${seed}`, schemaOf(mongoose, row));
  const added = variant && { ...variant, fields: { x: variant.fields.x, y: variant.fields.y }, settings: {} };
  const Theirs = added ? Base.discriminator(`Variant${seed}`, schemaOf(mongoose, added)) : Base;
  return { dice, shape: variant ?? row, Theirs };
}

describe("the same writes through both libraries", function () {
  this.timeout(START_TIMEOUT + SCHEMAS * 1000);

  it("may differ only as the docs say", () => {
    const { prose } = readPage("docs/sharing-rows.md");
    for (const start of Object.keys(DELIBERATE))
      assert.ok(
        prose.some((line) => line.startsWith(`| ${start}`)),
        start,
      );
  });

  for (const [title, library, firstSeed] of [
    ["Mongoose 9", mongoose9, 1],
    ["Mongoose 8", mongoose8, 1001],
  ] as const)
    describe(`with ${title}`, () => {
      const test = useDatabase();

      it("store equal rows, load each other's, and refuse a stale edit of an array", async () => {
        const mongoose = new library.Mongoose({ autoCreate: false, autoIndex: false });
        const cases = Array.from({ length: SCHEMAS }, (_, n) => define(mongoose, firstSeed + n));
        const imported = await load(convertModels(cases.map(({ Theirs }) => Theirs)).files);
        const faults: string[] = [];
        await mongoose.connect(test.uri);
        try {
          for (const { dice, shape, Theirs } of cases) {
            const rows = test.native.collection(Theirs.collection.name);
            const trial = new Trial(dice, shape, Theirs, imported[Theirs.modelName], rows);
            await trial.run().catch((error) => trial.faults.push({ error: String(error), row: trial.row }));
            faults.push(...trial.faults.map((fault) => `${Theirs.modelName}: ${JSON.stringify(fault)}`));
          }
        } finally {
          await mongoose.disconnect();
        }
        assert.ok(faults.length === 0, faults.join("\n"));
      });
    });
});
