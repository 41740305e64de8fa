import { createRequire } from "node:module";
import * as imported from "poutine";
import { configure, connect } from "poutine";

const required = createRequire(import.meta.url)("poutine");

configure("shared", { uri: process.env.MONGODB_URI, pool: 1 });
// With one connection, a query that did not join the other side's pin would wait for ever.
const [count, { pinned, borrowed }] = await connect("shared").pin(async () => {
  const db = required.connect("shared");
  return [await db.count("posts"), db.stats()];
});
const differing = Object.keys(required).filter((name) => imported[name] !== required[name]);
console.log(JSON.stringify({ count, pinned, borrowed, differing }));
await required.disconnect();
