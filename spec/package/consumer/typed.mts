import { connect, disconnect, type Filter } from "poutine";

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
await disconnect();
