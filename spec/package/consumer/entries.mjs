import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const { connect } = require("poutine");
const loaded = Object.keys(require.cache).filter((path) => /jiti|memory-server|poutine.dist.(?!index)/.test(path));

const { startDatabase } = await import("poutine/testing");
const database = await startDatabase({ uri: process.env.MONGODB_URI });
const count = await connect().count("posts");
await database.stop();
console.log(JSON.stringify({ loaded, count, same: startDatabase === require("poutine/testing").startDatabase }));
