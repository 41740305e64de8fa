import type { Filter } from "poutine";
import { comment, db, id, post, posts, type Post } from "./blog";

// Selectors
posts.where(id).where("a hex string").where([id, "hex"]).where([]).where({});
// @ts-expect-error a missing selector would match every row
posts.where(undefined);
// @ts-expect-error null is no id
posts.where(null);
// @ts-expect-error a list holds ids, not filters
posts.where([{ title: "a" }]);

// Values
posts.where({ _id: id, title: "a", views: 1, at: new Date(), state: "live", rating: null });
posts.where({ title: /^a/, address: post.address });
// @ts-expect-error no such field
posts.where({ titel: "a" });
// @ts-expect-error no such field, beside one that exists
posts.where({ title: "a", veiws: 1 });
// @ts-expect-error a number field
posts.where({ views: "1" });
// @ts-expect-error a pattern matches strings
posts.where({ views: /1/ });
// @ts-expect-error not one of the states
posts.where({ state: "gone" });
// @ts-expect-error only an id on its own may be a hex string
posts.where({ _id: "hex" });

// Operators
posts.where({ views: { $gt: 1, $lte: 9, $mod: [2, 0], $not: { $eq: 4 } }, rating: { $exists: true, $ne: null } });
posts.where({ state: { $in: ["draft", "live"] }, title: { $regex: "^a", $options: "i" }, body: { $nin: [/a/, "b"] } });
posts.where({ price: { $gt: 5 } });
// @ts-expect-error no such operator
posts.where({ views: { $greater: 1 } });
// @ts-expect-error a date field
posts.where({ at: { $gt: "2020-01-01" } });
// @ts-expect-error a list is needed
posts.where({ views: { $in: 1 } });
// @ts-expect-error a pattern matches strings
posts.where({ views: { $regex: "1" } });
// @ts-expect-error not an array
posts.where({ views: { $elemMatch: { $gt: 1 } } });

// Logic
posts.where({ $or: [{ views: 1 }, { $and: [{ "address.city": "a" }, { $nor: [{ tags: "b" }] }] }] });
posts.where({ $expr: { $gt: ["$views", "$rating"] }, $text: { $search: "a" } });
// @ts-expect-error a wrong name deep in the logic
posts.where({ $or: [{ views: 1 }, { $and: [{ titel: "a" }] }] });

// Dotted paths
posts.where({ "address.city": "a", "address.geo.lat": { $gt: 1 }, "editor.age": 3, "address.zip": null });
posts.where({ "counts.anything": { $gt: 1 }, extra: 1, "extra.at.any.depth": { $in: [true] } });
// @ts-expect-error misspelt
posts.where({ "address.ctiy": "a" });
// @ts-expect-error a number field
posts.where({ "address.geo.lat": "north" });
// @ts-expect-error under an optional field too
posts.where({ "editor.age": "3" });
// @ts-expect-error the values of a record are checked
posts.where({ "counts.anything": "1" });
// @ts-expect-error a date has no paths
posts.where({ "at.getTime": 1 });

// Arrays
const frozen = ["a", "b"] as const;
posts
  .where({ tags: "a" })
  .where({ tags: ["a"] })
  .where({ tags: frozen })
  .where({ tags: { $in: frozen } });
posts.where({ tags: { $all: ["a", /b/], $size: 2 }, "tags.0": "a", comments: comment, "grid.0.1": 5 });
posts.where({ "comments.author": "a", "comments.0.score": { $gt: 1 }, "comments.flags": "spam" });
posts.where({ comments: { $elemMatch: { author: "a", score: { $gt: 1 } } } });
posts.where({ comments: { $all: [{ $elemMatch: { score: 1 } }] } });
posts.where({ labels: { $elemMatch: { $in: ["news", "howto"] } }, grid: { $elemMatch: { $elemMatch: { $gt: 1 } } } });
// @ts-expect-error the items are strings
posts.where({ tags: 1 });
// @ts-expect-error by position too
posts.where({ "comments.0.score": "high" });
// @ts-expect-error misspelt in an item
posts.where({ "comments.auhtor": "a" });
// @ts-expect-error misspelt in $elemMatch
posts.where({ comments: { $elemMatch: { auhtor: "a" } } });
// @ts-expect-error misspelt in $all
posts.where({ comments: { $all: [{ $elemMatch: { auhtor: "a" } }] } });
// @ts-expect-error only updates have positional operators
posts.where({ "comments.$.score": 1 });

// Filters that are built elsewhere
interface Search {
  title?: string;
  views: number;
}
declare const search: Search;
declare const request: Record<string, unknown>;
const built: Filter<Post> = { state: "live" };
built["address.city"] = "a";
posts.where(built).where(search).whereEqual(search).whereEqual(request).whereEqual({ "address.city": request.city });
posts.where({ $or: [built, search] });
posts.find(search, (_, rows) => rows[0].title);
// @ts-expect-error whereEqual checks the names
posts.whereEqual({ titel: request.title });

// Sorting, and the options of find
posts
  .asc("title", ["address.city"])
  .desc("comments.score")
  .sort({ at: -1 })
  .sort([["views", 1]]);
posts.find({ views: 1 }, { fields: ["title"], order: [["at", -1]], limit: "5", timeout: 100 });
// @ts-expect-error misspelt
posts.desc("veiws");
// @ts-expect-error a direction is 1 or -1
posts.sort({ at: "desc" });
// @ts-expect-error misspelt in a pair
posts.sort([["veiws", 1]]);
// @ts-expect-error no such option
posts.find({}, { limt: 1 });
// @ts-expect-error a handle's calls check a row type that they are given
db.find<Post>("posts", { "address.ctiy": "a" });
