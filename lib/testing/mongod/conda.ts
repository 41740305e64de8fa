import { run } from "./run";

/** They take the same arguments. The quickest comes first. */
export const CONDA_TOOLS = ["micromamba", "mamba", "conda"];

/** Installs conda-forge's MongoDB in a new folder. It finds its libraries by a relative path, so the folder may be moved. */
export function mongodFromConda(tool: string, version: string, home: string): Promise<unknown> {
  const channel = ["--override-channels", "--channel", "conda-forge"];
  return run(tool, ["create", "--quiet", "--yes", "--prefix", home, ...channel, `mongodb=${version}`]);
}
