// One rule at every place of one wide row, so that a single call tries a route on all of them.
import assert from "node:assert/strict";
import { inspect, isDeepStrictEqual } from "node:util";
import omit from "lodash/omit";
import { BSON, ObjectId, type Db } from "mongodb";
import { belongsTo, ConfigError, connect, Model, withRole } from "../../lib";
import { definitionOf } from "../../lib/model/model-definition";
import { indexesFor } from "../../lib/sync/indexes";
import { HOSTILE, type Place } from "./containers";
import type { Rule, Writing } from "./rules";
import type { Write } from "./writes";

const EXACT = { promoteValues: false, bsonRegExp: true };
const merged = (objects) => Object.assign({}, ...objects);
const exactly = (value) => BSON.deserialize(BSON.serialize({ value }), EXACT).value;

function assertAt(places: Place[], read, expected) {
  const wrong = places.filter((place) => !isDeepStrictEqual(read(place), expected));
  if (wrong.length > 0)
    assert.fail(
      `${inspect(read(wrong[0]))} is not ${inspect(expected)} at: ${wrong.map(({ name }) => name).join(", ")}`,
    );
}

export class Table {
  readonly _id = new ObjectId();
  /** Where the declaration is accepted. */
  readonly places: Place[];
  readonly Row;
  readonly Versioned;
  readonly Original;
  readonly Holder;
  /** A base whose variant "own" has the fields, and whose other variant declares each of them otherwise. */
  readonly Base;
  #isArchived = false;

  constructor(
    readonly rule: Rule,
    readonly db: Db,
    tried: Place[],
  ) {
    const declared = new Map(tried.map((place) => [place, this.#declared(place)]));
    this.places = tried.filter((place) => declared.get(place));
    const fields = { sort: String, note: String, list: [Number], holder_id: ObjectId, ...merged(declared.values()) };
    class Row extends Model.define("rows", fields) {
      get itself() {
        return belongsTo(this, Row, "_id");
      }
    }
    this.Row = Row;
    this.Versioned = class extends Model.define("versioned", fields, { versioned: true, softDelete: true }) {};
    this.Base = class extends Model.define("rows", {}, { discriminator: "sort" }) {};
    const others = merged(this.places.map(({ field }) => ({ [field]: HOSTILE })));
    class Other extends this.Base.extend(others) {}
    class Own extends this.Base.extend(omit(fields, "sort")) {}
    Other.variant("other");
    Own.variant("own");
    this.Original = class extends Model.define("originals", fields) {};
    this.Holder = class extends Model.define("holders", {}) {};
    if (rule.stored === undefined) return;
    const copied = this.places.map(({ field }) => field);
    this.Holder.embeds(this.Original, { at: "copy", fields: copied });
    this.Holder.embeds(this.Original, { at: "copies", key: "holder_id", fields: copied });
  }

  /** Nothing where the definition, or the list of its indexes, is a `ConfigError`. */
  #declared(place: Place) {
    const { field, suffix } = this.rule;
    try {
      const fields = { [place.field]: place.declare(field, suffix) };
      const indexes = indexesFor(
        [definitionOf(Model.define(place.field, fields))],
        { deletionKey: undefined, tenantKey: undefined },
        assert.fail,
      );
      if ("index" in field || "unique" in field) {
        assert.deepEqual(
          indexes.map(({ keys }) => [...keys.keys()]),
          [[place.pathInAll()]],
          `No index for ${place.name}`,
        );
      }
      return fields;
    } catch (error) {
      if (error instanceof ConfigError) return undefined;
      throw error;
    }
  }

  get native() {
    return this.db.collection("rows");
  }

  /** The rival row comes after the reads, which count on there being one row. */
  async beforeWrites() {
    if (this.rule.taken === undefined) return;
    await connect().sync([this.Row]);
    await this.native.insertOne({ ...this.rowWith(this.places, this.rule.taken), _id: new ObjectId() });
  }

  asRole(work) {
    return this.rule.role ? withRole(this.rule.role as never, work) : work();
  }

  /** The stored row, with another value at these places. */
  readonly rowWith = (places: Place[], value) => {
    const { stored, suffix } = this.rule;
    const parts = this.places.map((place) => place.wrap(places.includes(place) ? value : stored, suffix));
    return merged([{ _id: this._id, sort: "own", list: [1] }, ...parts]);
  };

  /** What a caller gives for a whole row. The other places are left out, unless they are needed. */
  valuesWith(places: Place[], value) {
    const others = "required" in this.rule.field || "immutable" in this.rule.field ? this.places : [];
    return merged([
      { _id: this._id },
      ...others.map((place) => place.wrap(this.rule.stored)),
      ...places.map((place) => place.wrap(value)),
    ]);
  }

  readonly seed = async (model = this.Row) => {
    const name = model.collection_name;
    await this.db.collection(name).replaceOne({ _id: this._id }, this.rowWith([], undefined), { upsert: true });
  };

  readonly stored = (model = this.Row, suffix = "") =>
    this.db.collection(model.collection_name + suffix).findOne(suffix ? {} : { _id: this._id }, EXACT);

  /** A versioned model whose row has one old state. */
  async archived() {
    const { Versioned, _id } = this;
    if (this.#isArchived) return Versioned;
    this.#isArchived = true;
    await this.seed(Versioned);
    await Versioned.update(_id, { $set: { note: "edited" } });
    return Versioned;
  }

  /** An instance that has a single copy of the row, and a list with it. */
  async holder() {
    const { Holder, Original, _id } = this;
    if (!(await Holder.exists({ _id }))) {
      await this.seed(Original);
      await withRole("admin", async () => {
        await Holder.create({ _id, copy: { _id } });
        await Original.update(_id, { $set: { holder_id: _id } });
      });
    }
    return Holder.byId(_id);
  }

  expected(form: string) {
    const { rule } = this;
    const live = "live" in rule ? rule.live : rule.stored;
    const sent = "sent" in rule ? rule.sent : live;
    const raw = BSON.deserialize(BSON.serialize({ value: rule.stored })).value;
    const [json, { tagged }] = ["json" in rule ? rule.json : sent, rule];
    const rawSent = sent === undefined ? sent : raw;
    const distinct = rule.isCustom ? sent : rawSent;
    return { live, sent, json, tagged, raw: live === undefined ? live : raw, rawSent, distinct }[form];
  }

  assertShows(row, places: Place[], form: string) {
    assert.ok(row, "There is no row");
    const [expected, suffix] = [this.expected(form), /^(raw|distinct)/.test(form) ? this.rule.suffix : ""];
    assertAt(places, (place) => place.read(row, suffix), expected);
  }

  assertStored(row, places: Place[], value) {
    const [stored, expected] = [exactly(row), exactly(value)];
    assertAt(places, (place) => place.read(stored, this.rule.suffix), expected);
  }

  async checkWrite(route: Write, { give, stores, refused }: Writing, places: Place[]) {
    const [{ _id, native }, { suffix = "" }] = [this, this.rule];
    // Other values are there first, or a write that did nothing would pass.
    const before = refused || "immutable" in this.rule.field ? this.rule.stored : this.#another(stores);
    if (route.isNew && !route.appends) await native.deleteOne({ _id });
    else await native.replaceOne({ _id }, this.rowWith(places, before), { upsert: true });
    const write = (some) => this.asRole(async () => route.run(this, some, give));

    if (refused) {
      const was = await this.stored();
      for (let left = places; left.length > 0;) {
        // An error that does not name every place is asked for again, one place at a time.
        const tried = left === places ? left : left.slice(0, 1);
        const error = await write(tried).then(
          () => assert.fail(`Accepted at: ${tried.map(({ name }) => name).join(", ")}`),
          (thrown) => thrown,
        );
        assert.equal(error.name, refused, error);
        const named = new Set(Object.keys(error.errors ?? {}).map((path) => path.split(".")[0]));
        left = left.filter((place) => !named.has(place.field) && !(tried.length === 1 && place === tried[0]));
      }
      return assert.deepEqual(await this.stored(), was);
    }
    await write(places);
    if (route.isDry) return;
    const row = await this.stored();
    for (const { field } of route.appends ? places : []) row[field + suffix] = row[field + suffix].slice(-1);
    this.assertStored(row, places, stores);
  }

  #another(value) {
    if (this.rule.stored === undefined) return undefined;
    return typeof value === "string" ? (value === this.rule.stored ? "other" : this.rule.stored) : null;
  }
}
