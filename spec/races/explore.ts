// `npm run explore`: every pair of calls under every set of features. It takes hours, so flags narrow it.
import { parseArgs } from "node:util";
import { findMongod } from "../../lib/testing/mongod";
import { stopSharedServers } from "../support/servers";
import { callsUnder, pairsUnder } from "./calls";
import { SETTINGS, startExplorer } from "./explorer";
import { some } from "./orders";
import { featureSets } from "./world";

const text = (fallback: string) => ({ type: "string", default: fallback }) as const;
const { values: flags } = parseArgs({
  options: {
    setting: text(""),
    features: text(""),
    calls: text(""),
    share: text("1"),
    orders: text("40"),
    seed: text("22"),
  },
});
const [bySetting, byFeatures, byCalls] = [flags.setting, flags.features, flags.calls].map((flag) => new RegExp(flag));

async function explore() {
  process.env.MONGOD_BINARY = await findMongod("8.0");
  let faults = 0;
  const print = (report?: string) => report && console.log(`${++faults}. ${report}`);
  for (const setting of SETTINGS.filter((one) => bySetting.test(one))) {
    const explorer = await startExplorer(setting);
    for (const features of featureSets().filter((set) => byFeatures.test(set.join()))) {
      await explorer.declare(features);
      const seed = Number(flags.seed) + explorer.counts.races;
      const shareOf = <T>(all: T[]) => some(all, Math.ceil(all.length * Number(flags.share)), seed);
      for (const pair of shareOf(pairsUnder(features).filter((names) => byCalls.test(names.join(" against ")))))
        print(
          await explorer.race(pair, { most: Number(flags.orders), seed: Number(flags.seed) + explorer.counts.races }),
        );
      for (const name of shareOf(callsUnder(features).filter((name) => byCalls.test(name))))
        print(await explorer.stopAndRepeat(name));
      console.log(`${setting}, [${features}]`, explorer.counts);
    }
    await explorer.stop();
  }
  console.log(`${faults} faults`);
  process.exitCode = faults > 0 ? 1 : 0;
}

void explore().finally(stopSharedServers);
