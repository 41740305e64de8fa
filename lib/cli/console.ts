import { once } from "node:events";
import { homedir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { type ReplOptions, type REPLServer, start, writer } from "node:repl";
import { PassThrough } from "node:stream";
import type { Document } from "mongodb";
import * as poutine from "../index";
import { isError } from "../values/objects";
import type { Command } from "./call";
import { Output } from "./output";
import { openProject } from "./project";

export const openConsole: Command = {
  summary: "Open a REPL with db and the models",
  flags: ["config", "models"],
  async run({ flags, output }) {
    const { db, models } = await openProject(flags);
    await db.command({ ping: 1 });
    const names = { ...poutine, ...models, db };
    if (!process.stdin.isTTY) return runScript(names, output);

    output.note(
      `Connected to ${db.name}. You have ${["db", ...Object.keys(models)].join(", ")} and all that poutine exports. Ctrl-D ends it.`,
    );
    const repl = startWith(names, { prompt: `${db.name}> ` });
    await new Promise((resolve) => repl.setupHistory(join(homedir(), ".poutine_history"), resolve));
    await once(repl, "exit");
  },
};

function startWith(names: Document, options: ReplOptions): REPLServer {
  // Node's default prints `[Object]` for whatever lies more than two levels deep.
  writer.options.depth = Infinity;
  const repl = start({ useGlobal: true, ignoreUndefined: true, ...options });
  // A model may be called Event or File, like a global that has no setter.
  for (const [name, value] of Object.entries(names))
    Object.defineProperty(repl.context, name, { value, writable: true, configurable: true });
  return repl;
}

/** A REPL would start each line of a pipe at once, without waiting for an `await` in the one before. */
async function runScript(names: Document, output: Output): Promise<void> {
  const input = new PassThrough();
  let failure: Error | undefined;
  const show = (value: unknown): string => (isError(value) ? ((failure = value), "") : output.shown(value, writer));
  const printing = new PassThrough().on("data", (text) => failure ?? process.stdout.write(text));
  const repl = startWith(names, { input, output: printing, prompt: "", writer: show });

  for await (const line of createInterface({ input: process.stdin })) {
    await new Promise<void>((resolve) => {
      repl.displayPrompt = () => resolve();
      repl.removeAllListeners("exit").once("exit", resolve);
      input.write(`${line}\n`);
    });
    if (failure || line.trim() === ".exit") break;
  }
  repl.close();
  if (failure) throw failure;
}
