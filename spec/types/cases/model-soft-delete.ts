import { expectTypeOf } from "expect-type";
import { Model } from "poutine";
import { db, User } from "./site";

export class Note extends Model.define(
  "notes",
  { text: String },
  { softDelete: true, scopes: { binned: (rows) => rows.onlyDeleted().desc("deleted_at") } },
) {}
const note = new Note();
export const everything = Note.withDeleted();
expectTypeOf(note.deleted_at).toEqualTypeOf<Date | undefined>();
expectTypeOf(everything.binned().all()).resolves.toEqualTypeOf<Note[]>();
expectTypeOf(Note.undelete(note)).resolves.toBeNumber();
expectTypeOf(Note.purge({}, { all: true })).resolves.toBeNumber();
expectTypeOf(Note.where({ text: "a" }).withDeleted().purge()).resolves.toBeNumber();
expectTypeOf(Note.lean().onlyDeleted().undelete({ all: true })).resolves.toBeNumber();
expectTypeOf(db.collection(Note).onlyDeleted().all()).resolves.toEqualTypeOf<Note[]>();
Note.undelete(note, (_error, count) => expectTypeOf(count).toBeNumber());
// @ts-expect-error no such field
Note.purge({ txet: "a" });

// The date may have another name, and a subclass has the calls too
export class Draft extends Model.define("drafts", {}, { softDelete: { field: "gone_at" } }) {}
export class Sketch extends Draft.extend({ pen: String }, { scopes: { any: (rows) => rows.withDeleted() } }) {}
Sketch.onlyDeleted().any().where({ pen: "a" }).desc("gone_at");
// @ts-expect-error it was renamed
Draft.desc("deleted_at");

// A model without the option has none of them
// @ts-expect-error on its class
User.withDeleted();
// @ts-expect-error on its scopes
User.find().purge();
// @ts-expect-error on its collection
db.collection(User).onlyDeleted();

// Plain collections
export const rows = db.collection<{ n: number }>("rows").softDelete({ field: "gone_at" });
expectTypeOf(rows.withDeleted().map("n")).resolves.toEqualTypeOf<number[]>();
expectTypeOf(rows.undelete({ n: 1 })).resolves.toBeNumber();
