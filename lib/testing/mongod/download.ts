import { existsSync, mkdirSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { ConfigError } from "../../errors";
import { removeFolder, temporaryFolder } from "./cleanup";
import { CONDA_TOOLS, mongodFromConda } from "./conda";
import { executable, mongodIn, onPath } from "./paths";
import { run } from "./run";
import { mongodFromSite } from "./site";
import { versionIn } from "./version";

interface Source {
  readonly label: string;
  readonly hasMongos: boolean;
  /** Puts a mongod at `bin/mongod` in a folder that it makes. */
  readonly fetch: (home: string) => Promise<unknown>;
}

/** Each process downloads into a folder of its own and renames, so that none ever sees half a file. */
export async function download(version: string, home: string, { needsMongos = false } = {}): Promise<string> {
  mkdirSync(dirname(home), { recursive: true });
  const programs = needsMongos ? ["mongod", "mongos"] : ["mongod"];
  const failures: string[] = [];
  for (const { label, hasMongos, fetch } of sources(version)) {
    if (needsMongos && !hasMongos) continue;
    process.stderr.write(`No ${programs.at(-1)} found. Downloading one ${label}. This happens once.\n`);
    const folder = temporaryFolder("download-", dirname(home));
    const fetched = join(folder, "mongodb");
    try {
      await fetch(fetched);
      for (const program of programs) await checkVersion(join(fetched, "bin", executable(program)), version);
      renameSync(fetched, home);
      process.stderr.write(`Saved it as ${mongodIn(home)}.\n`);
    } catch (error) {
      failures.push(`Downloading ${label} failed: ${(error as Error).message.trim()}`);
    } finally {
      removeFolder(folder);
    }
    // Another process may have been quicker.
    if (programs.every((program) => existsSync(join(home, "bin", executable(program))))) return mongodIn(home);
  }
  const advice = needsMongos
    ? `There is no mongos to run. Install MongoDB ${version} with its mongos so that both are on the PATH, or set MONGOD_BINARY to a mongod that has one beside it. With micromamba, mamba or conda on the PATH, Poutine downloads both.`
    : `There is no mongod to run. Install MongoDB ${version} so that mongod is on the PATH, or set MONGOD_BINARY to its path.`;
  throw new ConfigError([advice, ...failures].join("\n"));
}

function sources(version: string): Source[] {
  const site: Source = {
    label: `of ${version} from MongoDB's download site`,
    hasMongos: false,
    fetch: (home) => mongodFromSite(version, home),
  };
  const tool = process.platform === "win32" ? undefined : CONDA_TOOLS.find(onPath);
  if (tool === undefined) return [site];
  const label = `from conda-forge with ${tool} (mongodb=${version})`;
  return [{ label, hasMongos: true, fetch: (home) => mongodFromConda(tool, version, home) }, site];
}

/** The cache is trusted by its folders' names, and a setting of the user's can send a source to another release. */
async function checkVersion(binary: string, version: string): Promise<void> {
  const actual = versionIn(await run(binary, ["--version"]));
  if (actual !== version) throw new Error(`it gave MongoDB ${actual ?? "of no known release"}, not ${version}.`);
}
