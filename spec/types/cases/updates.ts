import { expectTypeOf } from "expect-type";
import { Long, type ObjectId, type UpdateResult } from "poutine";
import { comment, db, draft, id, post, posts, type Post } from "./blog";

const one = posts.where(id);

// Fields
one.update({ $set: { title: "a", "address.geo.lat": 1, "editor.name": "b", rating: null, "counts.x": 1 } });
one.update({ $inc: { views: 1, rating: -1, price: 1, "counts.x": Long.ONE }, $mul: { "address.geo.lng": 2 } });
one.update({ $unset: { rating: "" }, $currentDate: { at: true }, $max: { views: 3 }, $rename: { old: "title" } });
one.update({ $set: { "extra.a.b": 1 }, $inc: { "extra.n": 1 }, $push: { "extra.list": 1 } });
one.update([{ $set: { views: { $add: ["$views", 1] } } }]);
// @ts-expect-error misspelt
one.update({ $set: { "address.ctiy": "a" } });
// @ts-expect-error a number field
one.update({ $set: { views: "1" } });
// @ts-expect-error a wrong dotted value, beside a right plain one
one.update({ $set: { title: "a", "address.city": 1 } });
// @ts-expect-error not nullable
one.update({ $set: { title: null } });
// @ts-expect-error an embedded document is set whole
one.update({ $set: { address: { city: "a" } } });
// @ts-expect-error not a number field
one.update({ $inc: { title: 1 } });
// @ts-expect-error not a date field
one.update({ $currentDate: { title: true } });
// @ts-expect-error not a number field
one.update({ $bit: { title: { and: 1 } } });
// @ts-expect-error misspelt
one.update({ $unset: { ratnig: "" } });
// @ts-expect-error no such operator
one.update({ $sett: { title: "a" } });

// Arrays
one.update({ $push: { tags: "a", comments: { $each: [comment], $sort: { score: -1 }, $slice: 5 }, grid: [1] } });
one.update({ $addToSet: { labels: { $each: ["news", "howto"] } }, $pop: { tags: -1 }, $pullAll: { tags: ["a"] } });
one.update({ $pull: { tags: /a/, comments: { score: { $lt: 0 } }, labels: { $in: ["news", "howto"] }, grid: [1] } });
one.update({ $pull: { comments: comment } });
// @ts-expect-error the items are strings
one.update({ $push: { tags: 1 } });
// @ts-expect-error not an array
one.update({ $push: { title: "a" } });
// @ts-expect-error $addToSet keeps no order
one.update({ $addToSet: { tags: { $each: ["a"], $slice: 1 } } });
// @ts-expect-error misspelt in the condition
one.update({ $pull: { comments: { scoer: 1 } } });

// Positions
one.update({ $set: { "tags.0": "a", "tags.$": "b", "comments.$": comment, "comments.1.author": "c" } });
one.update({ $inc: { "comments.$.score": 1, "comments.$[].score": 1, "comments.$[low].score": 1 } });
one.update({ $push: { "comments.$[c].flags": "spam" } }, { arrayFilters: [{ "c.score": 0 }] });
one.update({ $set: { "comments.$[c].flags.$[f]": "rude", "grid.0.1": 1, "grid.2": [1] } });
one.update({ $inc: { "grid.$[].$[]": 1, "grid.0.1": 1 } });
// @ts-expect-error a number field
one.update({ $set: { "comments.$.score": "high" } });
// @ts-expect-error misspelt after a position
one.update({ $set: { "comments.$[c].scoer": 1 } });
// @ts-expect-error not one of the flags
one.update({ $set: { "comments.$[c].flags.$[f]": "nice" } });
// @ts-expect-error the server needs a position to write into an array
one.update({ $set: { "comments.score": 1 } });
// @ts-expect-error not an array
one.update({ $set: { "address.$.city": "a" } });

// Values whose type is an interface
interface Edit {
  title: string;
  views?: number;
}
declare const edit: Edit;
one.update({ $set: edit, $setOnInsert: post });
db.update("posts", id, { $set: edit });

// Whole documents
expectTypeOf(one.update(draft)).resolves.toEqualTypeOf<UpdateResult>();
posts.replace(id, post, { upsert: true });
posts.upsert({ title: "a" }, { views: 1 });
expectTypeOf(posts.modify(id, { $inc: { views: 1 } }, { returning: "before" })).resolves.toEqualTypeOf<Post | null>();
expectTypeOf(posts.remove({ views: 0 })).resolves.toBeNumber();
// @ts-expect-error a replacement must be whole: this would erase the other fields
one.update({ title: "a" });
// @ts-expect-error many rows cannot be replaced
one.updateAll(draft);
// @ts-expect-error under its other name too
posts.update_all({}, draft);
// @ts-expect-error a collection takes the selector first
posts.update({ $set: { title: "a" } });
// @ts-expect-error no such option
one.update({ $set: { title: "a" } }, { mutli: true });

// Inserts
export async function inserts() {
  expectTypeOf((await posts.insert(draft))._id).toEqualTypeOf<ObjectId>();
  expectTypeOf(await posts.insert([draft, post])).toExtend<Post[]>();
  expectTypeOf(await posts.save(draft)).toExtend<Post>();
  expectTypeOf((await db.insert("posts", edit))._id).toEqualTypeOf<ObjectId>();
  expectTypeOf((await db.insert("posts", [{ _id: 1 }]))[0]._id).toBeNumber();
}
// @ts-expect-error fields are missing
posts.insert({ title: "a" });
// @ts-expect-error no such field
posts.insert({ ...draft, titel: "a" });

// Bulks
posts.bulk([
  { insertOne: { document: draft } },
  { updateMany: { filter: { "address.city": "a" }, update: { $inc: { views: 1 } } } },
  { deleteOne: { filter: edit } },
]);
// @ts-expect-error misspelt in a request
posts.bulk([{ updateOne: { filter: {}, update: { $inc: { veiws: 1 } } } }]);
