import { join, resolve } from "node:path";
import { ConfigError } from "../../errors";
import type { Command } from "../call";
import { outFolder, saveModels } from "../generate/save";
import { convertModels } from "./convert";
import { loadMongooseModels } from "./load";

export { convertModels };

const USAGE = "import --mongoose PATH --out DIR";

export const importCommand: Command = {
  summary: "Write models from those of Mongoose 8 or 9, without connecting",
  flags: ["mongoose", "out", "force"],
  async run(call) {
    if (call.flags.mongoose === undefined)
      throw new ConfigError(`Give the file or folder of your Mongoose models: poutine ${USAGE}`);
    const folder = outFolder(call, USAGE);
    const loaded = await loadMongooseModels(resolve(call.flags.mongoose), folder);
    const generated = convertModels(loaded.models);
    const source = Object.keys(generated.files).find((name) => loaded.files.includes(join(folder, name)));
    if (source)
      throw new ConfigError(`${join(folder, source)} is one of the files to import from. Choose another --out.`);
    saveModels({ ...generated, notes: [...generated.notes, ...loaded.notes] }, folder, call);
  },
};
