import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { suggest } from "../config/nearest";
import { ConfigError } from "../errors";
import { type HasMigrator, type MigrationStatus, MIGRATOR } from "../migrations/for-command";
import type { Command } from "./call";
import { Output, table } from "./output";
import { loadFile, openProject } from "./project";

const ACTIONS = ["up", "down", "status", "new"];

export const migrate: Command = {
  summary: "Run the migrations that are due, undo the last one, list them, or start a new one",
  words: "[up | down | status | new NAME]",
  flags: ["config", "models", "folder", "to", "retry"],
  async run(call) {
    const { flags, words, output } = call;
    const [action = "up", ...rest] = words;
    if (!ACTIONS.includes(action))
      throw new ConfigError(`migrate has no "${action}".${suggest(action, ACTIONS)} It takes: ${ACTIONS.join(", ")}.`);
    const { folder = "migrations", to, retry } = flags;
    if (to !== undefined && action !== "up")
      throw new ConfigError(`--to is for migrate up. Leave it out: down undoes one migration each time.`);
    if (action === "new") return startNew(folder, rest.join(" "), output);
    if (rest.length > 0)
      throw new ConfigError(
        `migrate ${action} takes no name, but got "${rest[0]}". To stop after one, use: poutine migrate --to NAME`,
      );

    const { db } = await openProject(flags);
    // The method is no part of the public type.
    const migrator = (db as unknown as HasMigrator)[MIGRATOR](
      { folder, to, retry },
      { load: loadFile, report: output.progress },
    );
    if (action === "status") return showStatus(await migrator.status(), output);
    const names = await (action === "up" ? migrator.up() : migrator.down());
    const lines = names.map((name) => `${action === "up" ? "Applied" : "Undid"} ${name}`);
    output.result({ [action === "up" ? "applied" : "undone"]: names }, lines.join("\n") || "Nothing to do.");
  },
};

function showStatus(migrations: readonly MigrationStatus[], output: Output): void {
  const rows = migrations.map(({ name, state, at, error, hasFile }) => [
    name,
    state === "running" ? "running, or cut off" : state,
    at?.toISOString() ?? "",
    error ?? (hasFile ? "" : "Its file is missing"),
  ]);
  output.result({ migrations }, table(rows) || "There are no migrations.");
}

function startNew(folder: string, given: string, output: Output): void {
  const name = given.trim().replace(/\s+/g, "-");
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]{0,99}$/u.test(name))
    throw new ConfigError("A migration's name has letters, digits, - and _, as in: poutine migrate new add-slugs");
  mkdirSync(folder, { recursive: true });
  const earlier = readdirSync(folder)
    .filter((file) => /\.[cm]?[jt]s$/.test(file))
    .sort();
  const isTyped = earlier.length > 0 ? earlier.some((file) => file.endsWith("ts")) : existsSync("tsconfig.json");

  // It must sort after one that was made in the same second.
  const now = Number(new Date().toISOString().replace(/\D/g, "").slice(0, 14));
  const number = Math.max(now, Number(/^\d{14}(?=-)/.exec(earlier.at(-1) ?? "")?.[0] ?? 0) + 1);
  const path = join(folder, `${number}-${name}.${isTyped ? "ts" : "mjs"}`);
  writeFileSync(path, template(isTyped), { flag: "wx" });
  output.result({ path }, `Made ${path}`);
}

/** It has no `down`, since one that does nothing would let a migration pass for undone. */
function template(isTyped: boolean): string {
  const [head, parameter] = isTyped ? [`import type { Database } from "poutine";\n\n`, "db: Database"] : ["", "db"];
  return `${head}// To run it in a transaction: export const transaction = true;
// To be able to undo it, export a function down(db) too.

export async function up(${parameter}) {
  // await db.collection("posts").updateAll({ views: null }, { $set: { views: 0 } });
}
`;
}
