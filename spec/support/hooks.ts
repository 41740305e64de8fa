import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { findMongod } from "../../lib/testing/mongod";
import { DEFAULT_VERSION } from "../../lib/testing/mongod/version";
import { ROOT } from "./folder";
import { stopSharedServers } from "./servers";

// Specs drop databases, so neither they nor their child processes may ever see the address of a real one.
delete process.env.MONGODB_URI;

/** Runs outside any test's timeout, which a first download could exceed. Workers and child processes inherit its choice. */
export async function mochaGlobalSetup() {
  process.env.MONGOD_BINARY = await findMongod(process.env.SPEC_MONGODB ?? DEFAULT_VERSION);
  if (process.env.NODE_V8_COVERAGE) loadEveryModule();
}

export const mochaGlobalTeardown = stopSharedServers;

/** A file of types alone is never loaded, and c8 would count all of its lines as missed. */
function loadEveryModule() {
  const load = createRequire(__filename);
  const files = readdirSync(join(ROOT, "lib"), { recursive: true, encoding: "utf8" });
  for (const file of files) if (file.endsWith(".ts") && file !== join("cli", "main.ts")) load(join(ROOT, "lib", file));
}
