import { expectTypeOf } from "expect-type";
import type { ObjectId } from "poutine";
import { db, id } from "./blog";

declare function rowOf<Row>(scope: AsyncIterable<Row>): Row;

// Ids
const notes = db.collection<{ text: string }>("notes");
expectTypeOf(rowOf(notes)._id).toEqualTypeOf<ObjectId>();
notes.where({ _id: { $gt: id } }).asc("_id");
notes.insert({ _id: id, text: "a" });
expectTypeOf(rowOf(db.collection<{ _id?: ObjectId }>("notes"))._id).toEqualTypeOf<ObjectId>();

const days = db.collection<{ _id: { site: string; day: number }; hits: number }>("days");
days.where({ "_id.site": "a" }).where({ _id: { site: "a", day: 1 } });
// @ts-expect-error this collection's ids are not ObjectIds
days.where({ _id: id });

// Keys that are numbers or hold spaces
const totals = db.collection<{ "US Gross": number; years: { 2024: number }; byRank: Record<number, string> }>("totals");
totals.where({ "US Gross": 1, "years.2024": { $gt: 1 }, "byRank.1": "a" }).update({ $inc: { "years.2024": 1 } });
expectTypeOf(rowOf(totals.fields("years.2024")).years).toEqualTypeOf<{ 2024: number }>();
// @ts-expect-error a number field
totals.where({ "years.2024": "a" });

// Unions
type Shape = { kind: "circle"; radius: number } | { kind: "box"; size: { w: number; h: number } };
const shapes = db.collection<Shape>("shapes");
shapes.where({ kind: { $in: ["circle", "box"] }, radius: 1, "size.w": 2 }).update({ $inc: { "size.h": 1 } });
shapes.insert([
  { kind: "circle", radius: 1 },
  { kind: "box", size: { w: 1, h: 1 } },
]);
const shape = rowOf(shapes.fields("kind", "size.w"));
if (shape.kind === "box") expectTypeOf(shape.size).toEqualTypeOf<{ w: number }>();
// @ts-expect-error a circle needs its radius
shapes.insert({ kind: "circle" });
// @ts-expect-error in no member
shapes.where({ "size.d": 1 });

const keyed = db.collection<{ _id: string; a: 1 } | { _id: number; b: 1 }>("keyed");
keyed.where({ _id: { $in: ["a", 1] } });

const drawings = db.collection<{ title: string | number | null; main: Shape | null; parts: Shape[] }>("drawings");
drawings.where({ title: { $in: ["a", 1, null, /a/] }, "main.radius": 1, "parts.size.w": 1 });
drawings.where({ parts: { $elemMatch: { kind: { $in: ["circle", "box"] } } } });
drawings.updateAll({}, { $pull: { parts: { kind: { $in: ["circle", "box"] } } } });
// @ts-expect-error in no member
drawings.where({ title: true });

// Recursive types
interface Tree {
  name: string;
  parent?: Tree;
  children: Tree[];
}
const trees = db.collection<Tree>("trees");
trees.where({ "parent.parent.name": "a", "children.0.name": "b", "children.children.name": "c" });
trees.where({ "parent.parent.parent.parent.parent.parent.parent.name": "past the cap, any path goes" });
trees.updateAll({}, { $set: { "children.$[a].children.$[b].children.$[c].name": "a" } });
trees.updateAll({}, { $push: { "children.$.children": { name: "a", children: [] } } });
expectTypeOf(rowOf(trees.fields("children.name")).children).toEqualTypeOf<{ name: string }[]>();
// @ts-expect-error misspelt
trees.where({ "parent.nmae": "a" });
// @ts-expect-error a string field
trees.where({ "children.name": 1 });

type Relative = "mother" | "father" | "spouse" | "boss" | "mentor" | "heir" | "doctor" | "lawyer" | "agent" | "coach";
interface Person extends Partial<Record<Relative, Person>> {
  name: string;
  friends: Person[];
  employer: { name: string; staff: Person[] };
}
const people = db.collection<Person>("people");
people.where({ "mother.boss.name": "a", "employer.staff.name": "b" }).update({ $set: { "friends.$.name": "c" } });
// @ts-expect-error misspelt
people.where({ "mother.nmae": "a" });

type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
const events = db.collection<{ kind: string; data: Json }>("events");
events.where({ "data.a.b.0": 1 }).update({ $set: { "data.a.b": [1], data: { a: 1 } } });
// @ts-expect-error its other fields are still checked
events.where({ knid: "a" });

// Read-only rows and tuples
const places = db.collection<{ readonly tags: readonly string[]; readonly at: [number, number] }>("places");
places.where({ tags: "a", "at.0": { $gt: 1 }, at: { $near: [1, 2] } }).update({ $push: { tags: "b" } });

// Five keys are checked, and arrays between them do not count
const deep = db.collection<{ a: { b: { c: { d: { e: { f: number } } } }[] }[] }>("deep");
deep.where({ "a.0.b.1.c.d.e.f": 1 }).where({ "a.b.c.d.e.anything": 1 });
// @ts-expect-error the fifth key is misspelt
deep.where({ "a.0.b.1.c.d.x": 1 });
