import { configure, connect, disconnect, type Filter } from "poutine";

interface Post {
  title: string;
  views: number;
}

const posts = connect().collection<Post>("posts").timestamps();
const popular: Filter<Post> = { views: { $gt: 100 } };
const rows = await posts.where(popular).fields("title").all();
// @ts-expect-error not loaded
rows.map((row) => row.views);
console.log(JSON.stringify(rows.map((row): string => row.title)));
// An option that is undefined counts as not given, in the types too.
configure("other", { host: process.env.DB_HOST, pool: process.env.DB_POOL });
await posts.paginate({ page: new URLSearchParams().get("page"), perPage: process.env.PER_PAGE });
await posts.options({ signal: undefined }).count();
await disconnect();
