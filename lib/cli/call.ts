// Reads the command line, and writes the help.

import { parseArgs } from "node:util";
import { suggest } from "../config/nearest";
import { ConfigError } from "../errors";
import { DEFAULT_VERSION } from "../testing/mongod/version";
import { Output, table } from "./output";

const FLAGS = {
  config: { type: "string", value: "NAME", help: "The configuration to use, in place of the default one" },
  models: { type: "string", value: "PATH", help: "A file or folder of models, in TypeScript, JavaScript or YAML" },
  "dry-run": { type: "boolean", help: "List the steps, and change nothing" },
  drop: { type: "boolean", help: "Drop the indexes that differ, or that no model declares" },
  validators: { type: "boolean", help: "Have the server check rows too" },
  check: { type: "boolean", help: "Change nothing, and fail if there is something to do" },
  fix: { type: "boolean", help: "Mend wrong counters and stale copies, and touch nothing else" },
  folder: { type: "string", value: "DIR", help: "Where the migrations are. Default: migrations" },
  to: { type: "string", value: "NAME", help: "Stop after this migration" },
  retry: { type: "boolean", help: "Run a migration again that failed or was cut off" },
  port: { type: "string", value: "N", help: "Default: 27017" },
  data: {
    type: "string",
    value: "DIR",
    help: "Keep the rows in this folder. Without it they go when the server stops",
  },
  mongodb: {
    type: "string",
    value: "VERSION",
    help: `A release series, such as 7.0. Default: the one that wrote --data, your own mongod, or else ${DEFAULT_VERSION}`,
  },
  shards: { type: "string", value: "N", help: "Run a cluster of this many shards, with its router on --port" },
  mongoose: { type: "string", value: "PATH", help: "A file or folder of Mongoose models, in TypeScript or JavaScript" },
  out: { type: "string", value: "DIR", help: "The folder to write the models in" },
  sample: { type: "string", value: "N", help: "How many rows to read of each collection. Default: 1000" },
  force: { type: "boolean", help: "Overwrite files that exist" },
  json: { type: "boolean", help: "Print the result as JSON" },
  help: { type: "boolean", short: "h", help: "Show this" },
} as const;

type Flag = keyof typeof FLAGS;

export type Flags = { readonly [Name in Flag]?: (typeof FLAGS)[Name]["type"] extends "string" ? string : boolean };

export interface Call {
  readonly flags: Flags;
  /** What follows the command's name. */
  readonly words: readonly string[];
  readonly output: Output;
}

export interface Command {
  readonly summary: string;
  /** What may follow its name, as the help shows it. With none, nothing may. */
  readonly words?: string;
  readonly flags: readonly Flag[];
  run(call: Call): Promise<void>;
}

/** Gives the help, where that is what was asked for. */
export function parseCall(
  args: string[],
  commands: Record<string, Command>,
): string | (Omit<Call, "output"> & { command: Command }) {
  // Not strict, since Node's own messages know neither the command nor what may have been meant.
  const { values, positionals, tokens } = parseArgs({
    args,
    options: FLAGS,
    allowPositionals: true,
    strict: false,
    tokens: true,
  });
  const [name, ...words] = positionals[0] === "help" ? positionals.slice(1) : positionals;
  const wantsHelp = !!values.help || positionals[0] === "help" || args.length === 0;
  if (name === undefined && wantsHelp) return generalHelp(commands);

  const names = Object.keys(commands);
  if (name === undefined || !names.includes(name)) {
    const what = name === undefined ? "Give a command." : `There is no command "${name}".${suggest(name, names)}`;
    throw new ConfigError(`${what} The commands are: ${names.join(", ")}.`);
  }
  const command = commands[name];
  const known: string[] = [...command.flags, "json", "help"];
  if (wantsHelp) return helpFor(name, command, known as Flag[]);

  for (const token of tokens) {
    if (token.kind !== "option") continue;
    if (!known.includes(token.name))
      throw new ConfigError(
        `${name} has no flag ${token.rawName}.${suggest(
          token.rawName,
          known.map((flag) => `--${flag}`),
        )} See: poutine ${name} --help`,
      );
    const flag = FLAGS[token.name as Flag];
    const hasValue = !!token.value && (token.inlineValue || !token.value.startsWith("--"));
    if ("value" in flag && !hasValue)
      throw new ConfigError(`${token.rawName} needs a value: ${token.rawName} ${flag.value}`);
    if (!("value" in flag) && token.value !== undefined)
      throw new ConfigError(`${token.rawName} takes no value. Give it alone, or leave it out.`);
  }
  if (words.length > 0 && !command.words)
    throw new ConfigError(`${name} takes only flags, but got "${words[0]}". See: poutine ${name} --help`);
  return { command, words, flags: values as Flags };
}

function generalHelp(commands: Record<string, Command>): string {
  const rows = Object.entries(commands).map(([name, { summary }]) => [`  ${name}`, summary]);
  return `Usage: poutine COMMAND [flags]\n\n${table(rows)}\n\nFor a command's flags: poutine COMMAND --help`;
}

function helpFor(name: string, { summary, words }: Command, flags: readonly Flag[]): string {
  const rows = flags.map((one) => [
    `  --${one}${"value" in FLAGS[one] ? ` ${FLAGS[one].value}` : ""}`,
    FLAGS[one].help,
  ]);
  return `Usage: poutine ${name} ${words ? `${words} ` : ""}[flags]\n\n${summary}.\n\n${table(rows)}`;
}
