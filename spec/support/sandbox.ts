import { forgetConfigurations } from "../../lib/config/registry";
import { folderWith, writeFiles, type Files } from "./folder";

/** Gives each test an empty working directory, no configurations and no `NODE_ENV`, and restores `process.env`. */
export function useSandbox() {
  let cwd: string;
  let env: NodeJS.ProcessEnv;

  beforeEach(() => {
    cwd = process.cwd();
    env = { ...process.env };
    process.chdir(folderWith());
    delete process.env.NODE_ENV;
    forgetConfigurations();
  });

  afterEach(() => {
    process.chdir(cwd);
    for (const name of Object.keys(process.env)) if (!Object.hasOwn(env, name)) delete process.env[name];
    Object.assign(process.env, env);
    forgetConfigurations();
  });

  return { write: (files: Files) => void writeFiles(process.cwd(), files) };
}
