// A global set-up, in the form of each runner that has one.
const { startDatabase } = require("poutine/testing");

async function start() {
  globalThis.server = await startDatabase();
  process.env.TEST_MONGODB_URI = globalThis.server.uri;
}
const stop = () => globalThis.server.stop();

module.exports = { start, stop, mochaGlobalSetup: start, mochaGlobalTeardown: stop };
