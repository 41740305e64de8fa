// Makes sure that this machine has a mongod and a mongos of each release that is named.
import { findMongos } from "../lib/testing/mongod/binary";

void (async () => {
  for (const version of process.argv.slice(2)) console.log(`MongoDB ${version}: ${await findMongos(version)}`);
})();
