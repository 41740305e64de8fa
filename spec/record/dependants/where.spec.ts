import assert from "node:assert/strict";
import { belongsTo, Model } from "../../../lib";
import { useDatabase } from "../../support";

describe("dependsOn by a key that can point into several collections", () => {
  const test = useDatabase({ replicaSet: true });

  async function desk(options = {}) {
    class Ticket extends Model.define("tickets", { _id: Number }, options) {}
    class Order extends Model.define("orders", { _id: Number }, options) {}
    const fields = { _id: String, about_id: Number, about_type: { type: String, as: "t" } };
    class Note extends Model.define("notes", fields, options) {
      get about() {
        return belongsTo(this, { ticket: Ticket, order: Order }, "about_id", { type: "about_type" });
      }
    }
    await Promise.all([Ticket.insert({ _id: 1 }), Order.insert({ _id: 1 })]);
    await Note.insert(["order", "ticket"].map((_id) => ({ _id, about_id: 1, about_type: _id })));
    return { Ticket, Order, Note, tied: () => Note.where({ about_id: 1 }).asc("_id").map("_id") };
  }

  for (const where of [undefined, { about_type: "ticket" }])
    for (const onRemove of ["cascade", "unset"])
      it(`follows ${where ? "its where" : "the relation's type"} with "${onRemove}"`, async () => {
        const { Ticket, Note, tied } = await desk();
        Note.dependsOn(Ticket, { key: "about_id", onRemove, where });
        await Ticket.remove(1);
        assert.deepEqual(await tied(), ["order"]);
      });

  it("is restricted by its own notes alone", async () => {
    const { Ticket, Note } = await desk();
    Note.dependsOn(Ticket, { key: "about_id", onRemove: "restrict" });
    await assert.rejects(Ticket.remove(1), { name: "VetoError" });
    await Note.remove("ticket");
    assert.equal(await Ticket.remove(1), 1);
  });

  it("brings back its own notes alone, though another has the same date", async () => {
    const { Ticket, Note, tied } = await desk({ softDelete: true });
    Note.dependsOn(Ticket, { key: "about_id", onRemove: "cascade" });
    await Ticket.remove(1);
    const { deleted_at } = await Ticket.onlyDeleted().one();
    await test.native.collection("notes").updateMany({}, { $set: { deleted_at } });
    await Ticket.undelete(1);
    assert.deepEqual(await tied(), ["ticket"]);
  });

  it("keeps two declarations on one key that differ in where", async () => {
    const { Ticket, Note } = await desk();
    Note.dependsOn(Ticket, { key: "about_id", onRemove: "cascade", where: { _id: "ticket" } });
    Note.dependsOn(Ticket, { key: "about_id", onRemove: "unset", where: { _id: "order" } });
    await Ticket.remove(1);
    assert.deepEqual(await Note.map(({ _id, about_id }) => [_id, about_id]), [["order", undefined]]);
  });

  it("refuses a parent that the relation has no name for, and removes nothing", async () => {
    const { Note, tied } = await desk();
    const Invoice = Model.define("invoices", { _id: Number });
    Note.dependsOn(Invoice, { key: "about_id", onRemove: "cascade" });
    await Invoice.insert({ _id: 1 });
    await assert.rejects(Invoice.remove(1), { name: "ConfigError", message: /has no name for .* "where"/ });
    assert.deepEqual([await Invoice.count(), await tied()], [1, ["order", "ticket"]]);
  });
});
