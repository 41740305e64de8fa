import { run } from "./run";

/** The oldest release that is supported, so that the specs show a use of anything newer. */
export const CONDA_PACKAGE = "mongodb=6.0";
/** They take the same arguments. The quickest comes first. */
export const CONDA_TOOLS = ["micromamba", "mamba", "conda"];

/** Installs conda-forge's MongoDB in a new folder. It finds its libraries by a relative path, so the folder may be moved. */
export function mongodFromConda(tool: string, home: string): Promise<void> {
  const channel = ["--override-channels", "--channel", "conda-forge"];
  return run(tool, ["create", "--quiet", "--yes", "--prefix", home, ...channel, CONDA_PACKAGE]);
}
