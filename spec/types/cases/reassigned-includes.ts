// A variable that starts with an include may later hold a scope of the same model with other includes, or none.
import { Post, User } from "./site";

export let posts = Post.include("author");
posts = Post.find();
posts = Post.published().asc("title");
posts = Post.include("comments");
// @ts-expect-error a scope of another model
posts = User.find();

export let plain = Post.include("author").lean();
plain = Post.lean();
// @ts-expect-error a scope of another model
plain = User.lean();
