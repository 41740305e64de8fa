import assert from "node:assert/strict";
import { belongsTo, connect, hasMany, Model } from "../../lib";
import { useDatabase } from "../support";

const PLACE = { row: Number, seat: Number };
const FIELDS = { _id: PLACE, holder: String, next: PLACE };
const declared = { row: 3, seat: 4 };
const swapped = { seat: 4, row: 3 };

describe("an _id with several fields", () => {
  const test = useDatabase();
  const rows = () => test.native.collection("seats");
  /** As text, since the order of keys is the point. */
  const assertRows = async (...expected) =>
    assert.equal(JSON.stringify(await rows().find().toArray()), JSON.stringify(expected));
  let Seat;
  beforeEach(() => {
    Seat = class Seat extends Model.define("seats", FIELDS) {};
  });

  const $set = { holder: "Ada" };
  const UPSERTS = {
    "save of plain values": (_id) => Seat.save({ _id, ...$set }),
    upsert: (_id) => Seat.upsert({ _id }, { $set }),
    "upsert with $eq": (_id) => Seat.upsert({ _id: { $eq: _id } }, { $set }),
    "replace with upsert": (_id) => Seat.replace({ _id }, $set, { upsert: true }),
    "modify with upsert": (_id) => Seat.modify({ _id }, { $set }, { upsert: true }),
    "a bulk's upsert": (_id) => Seat.bulk([{ updateOne: { filter: { _id }, update: { $set }, upsert: true } }]),
  };
  const INSERTS = {
    create: (_id) => Seat.create({ _id, ...$set }),
    $setOnInsert: (_id) => Seat.upsert($set, { $setOnInsert: { _id } }),
    "a bulk's insert": (_id) => Seat.bulk([{ insertOne: { document: { _id, ...$set } } }]),
    "a bare constructor": (_id) => {
      class Place {
        static collection_name = "seats";
        static fields = FIELDS;
      }
      return connect().save(Object.assign(new Place(), { _id, ...$set }));
    },
  };
  for (const [route, write] of Object.entries({ ...INSERTS, ...UPSERTS })) {
    it(`takes the declared order in a row made by ${route}`, async () => {
      await write(swapped);
      await assertRows({ _id: declared, ...$set });
    });
  }

  for (const [order, _id] of Object.entries({ "the declared order": declared, "the order given": swapped })) {
    describe(`stored in ${order}`, () => {
      beforeEach(() => rows().insertOne({ _id }));

      it("is found by byId, alone, in a batch and from strings", async () => {
        assert.ok(await Seat.byId(swapped));
        const batch = await Promise.all(
          [swapped, { seat: "4", row: "3" }, { seat: 3, row: 4 }].map((id) => Seat.byId(id)),
        );
        assert.deepEqual(batch.map(Boolean), [true, true, false]);
      });

      it("is matched by filters", async () => {
        for (const filter of [{ _id: swapped }, { _id: { $in: [swapped] } }, { $or: [{ _id: { $eq: swapped } }] }]) {
          assert.equal(await Seat.count(filter), 1);
          assert.equal((await Seat.aggregate([{ $match: filter }])).length, 1);
        }
        assert.equal(await Seat.whereEqual({ _id: swapped }).count(), 1);
      });

      it("is spared by $ne and $nin", async () => {
        assert.equal(await Seat.remove({ _id: { $ne: swapped } }), 0);
        assert.equal(await Seat.remove({ _id: { $nin: [swapped] } }), 0);
      });

      const UPDATES = {
        ...UPSERTS,
        update: (_id) => Seat.update({ _id }, { $set }),
        replace: (_id) => Seat.replace({ _id }, { _id, ...$set }),
      };
      for (const [route, write] of Object.entries(UPDATES)) {
        it(`is updated, and keeps its order, by ${route}`, async () => {
          await write(swapped);
          await assertRows({ _id, ...$set });
        });
      }

      it("keeps its order through a loaded instance", async () => {
        const seat = await Seat.one();
        await seat.update($set);
        await seat.reload();
        assert.deepEqual([await Seat.count(seat), await Seat.count({ _id: seat._id })], [1, 1]);
        assert.equal(await seat.remove(), true);
        await Seat.insert(seat);
        await assertRows({ _id, ...$set });
      });

      it("keeps its order through a save of the lean row", async () => {
        await Seat.save({ ...(await Seat.lean().one()), ...$set });
        await assertRows({ _id, ...$set });
      });

      it("is followed by relations", async () => {
        class Place extends Seat {
          get tickets() {
            return hasMany(this, Ticket, "place");
          }
        }
        class Ticket extends Model.define("tickets", { place: PLACE }) {
          get seat() {
            return belongsTo(this, Place, "place");
          }
        }
        await test.native.collection("tickets").insertOne({ place: _id });
        assert.ok(await (await Ticket.one()).seat.one());
        assert.ok((await Ticket.include("seat").one()).seat.loaded);
        assert.equal(await (await Place.one()).tickets.count(), 1);
        assert.equal((await Place.include("tickets").one()).tickets.loaded.length, 1);
      });
    });
  }

  it("has its history found in either order", async () => {
    const Booking = Model.define("seats", FIELDS, { versioned: true });
    await (await Booking.create({ _id: swapped })).update($set);
    assert.deepEqual([(await Booking.history(swapped)).length, (await Booking.history(declared)).length], [1, 1]);
  });

  it("shares these rules with any declared object in a filter", async () => {
    await Seat.create({ _id: declared, next: swapped });
    assert.deepEqual([await Seat.count({ next: swapped }), await Seat.count({ next: declared })], [1, 1]);
  });
});
