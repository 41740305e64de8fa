// The `poutine` command. It works through the main entry, whose configurations and pools the user's files so share.

import { disconnect } from "../index";
import { type Command, parseCall } from "./call";
import { check } from "./check";
import { openConsole } from "./console";
import { doctor } from "./doctor";
import { importCommand } from "./import";
import { migrate } from "./migrate";
import { Output } from "./output";
import { pull } from "./pull";
import { server } from "./server";
import { sync } from "./sync";

const COMMANDS: Record<string, Command> = {
  check,
  console: openConsole,
  sync,
  doctor,
  migrate,
  server,
  import: importCommand,
  pull,
};

async function main(args: string[]): Promise<void> {
  const output = new Output(args.includes("--json"));
  try {
    const call = parseCall(args, COMMANDS);
    if (typeof call === "string") return output.text(call);
    await call.command.run({ ...call, output });
  } catch (error) {
    output.failure(error);
  } finally {
    await disconnect();
  }
}

// A file of the user's may have left a timer or a socket open.
void main(process.argv.slice(2)).then(() =>
  process.stdout.write("", () => process.stderr.write("", () => process.exit())),
);
