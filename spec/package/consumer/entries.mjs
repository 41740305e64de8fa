import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const { connect } = require("poutine");
const loaded = Object.keys(require.cache).filter((path) => /jiti|memory-server|poutine.dist.(?!index)/.test(path));

const { startDatabase } = await import("poutine/testing");
const database = await startDatabase({ uri: process.env.MONGODB_URI });
const count = await connect().count("posts");

const { queue } = await import("poutine/jobs");
const mail = queue("mail");
await connect().withDatabase("shop", () => mail.add("Ada"));
const jobs = [];
await mail.drain((payload) => jobs.push([payload, connect().name]));

await database.stop();
console.log(JSON.stringify({ loaded, count, jobs, same: startDatabase === require("poutine/testing").startDatabase }));
