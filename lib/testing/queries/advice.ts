// Finds the indexes that a read lacks. The server's planner decides wherever it can be asked.
import type { Db, Document } from "mongodb";
import { clausesOf, conditionsOf, isSearch, withShortLists } from "./filters";
import type { Read } from "./reads";
import type { Query } from "./recording";

export interface Advice {
  readonly collection: string;
  readonly index: Record<string, 1 | -1>;
}

interface Listed {
  /** Missing where there is no such collection yet. */
  readonly info: Document | undefined;
  readonly indexes: readonly Document[];
}

const BY_ID = { key: { _id: 1 }, unique: true };
const WHOLE_RANGE = /^\[(MinKey, MaxKey|MaxKey, MinKey)\]$/;

/** For one database. Its commands have no session, since a transaction refuses them. */
export class Adviser {
  readonly #listed = new Map<string, Listed>();

  constructor(private readonly db: Db) {}

  async adviceFor(given: Read, options: Query["options"]): Promise<Advice[]> {
    const { collection, filter, joinedBy } = given;
    if (isSearch(filter)) return [];
    const listed = await this.#list(collection);
    const { type, options: settings = {} } = listed.info ?? {};
    if (type === "view") {
      const filters: (Document | undefined)[] = settings.pipeline.map(({ $match }: Document) => $match);
      // Behind any other stage, the view's paths need not be its source's.
      if (filters.includes(undefined)) return [];
      return this.adviceFor({ ...given, collection: settings.viewOn, filter: { $and: [filter, ...filters] } }, options);
    }

    const { equal, ranges } = conditionsOf(filter);
    const fixed = [...(joinedBy ?? []), ...equal];
    const indexes = listed.indexes.filter(({ hidden }) => !hidden);
    const isFew = indexes.some(({ key, unique }) => unique && Object.keys(key).every((path) => fixed.includes(path)));
    const isSortable =
      !isFew && !settings.timeseries && given.sort.every(([path, way]) => path[0] !== "$" && Math.abs(way) === 1);
    const read = { ...given, sort: isSortable ? given.sort : [] };
    const index: Advice["index"] = {};
    for (const path of fixed) index[path] = 1;
    for (const [path, direction] of read.sort) index[path] ??= direction;
    for (const path of ranges) index[path] ??= 1;

    const asked = [...fixed, ...ranges].filter((path) => !given.implied?.includes(path));
    const branches = asked.length > 0 ? [] : branchesOf(filter);
    if (branches.length === 0 && Object.keys(index).length === 0) return [];
    if (branches.length === 0 && indexes.some((one) => isAlready(one, index, options))) return [];
    // The planner has no plan for a missing collection, none for a join's values, and a time series' is about buckets.
    const isServed =
      listed.info && !joinedBy && !settings.timeseries
        ? await this.#isPlannedWell(read, asked.length + branches.length > 0, options)
        : branches.length === 0 && indexes.some(({ key }) => leads(Object.keys(key), read, fixed, ranges));
    if (isServed) return [];
    if (branches.length === 0) return [{ collection, index }];
    const advice: Advice[] = [];
    const common = clausesOf(filter).flatMap(([path, condition]) => (path === "$or" ? [] : [{ [path]: condition }]));
    for (const branch of branches)
      advice.push(...(await this.adviceFor({ ...read, filter: { $and: [...common, branch] } }, options)));
    return advice;
  }

  async #list(name: string): Promise<Listed> {
    const known = this.#listed.get(name);
    if (known) return known;
    const [info]: Document[] = await this.db.listCollections({ name }, { readPreference: "primary" }).toArray();
    const made = info && info.type !== "view" ? await this.db.collection(name).listIndexes().toArray() : [];
    const series = info?.options?.timeseries;
    const listed = { info, indexes: [series ? { key: { [series.timeField]: 1 } } : BY_ID, ...made] };
    this.#listed.set(name, listed);
    return listed;
  }

  /** Among a test's few rows any plan may win, so it is enough that the planner thought of a good one. */
  async #isPlannedWell(
    { collection, filter, sort, implied = [] }: Read,
    isNarrowed: boolean,
    options: Query["options"],
  ): Promise<boolean> {
    const explain = {
      find: collection,
      filter: withShortLists(filter),
      sort: new Map(sort),
      ...(options.collation && { collation: options.collation }),
      ...(options.let && { let: options.let }),
    };
    const { queryPlanner } = await this.db.command({ explain, verbosity: "queryPlanner" });
    const isGood = (plan: Document): boolean =>
      stagesOf(plan.queryPlan ?? plan).every(({ stage, indexBounds, isPartial }) => {
        if (stage === "COLLSCAN" || stage === "SORT") return false;
        if (stage !== "IXSCAN" || !isNarrowed) return true;
        const bounds = Object.entries<string[]>(indexBounds).filter(([path]) => !implied.includes(path));
        // A partial index holds only the rows of its own condition, which the query has too.
        return (isPartial && implied.length === 0) || bounds.some(([, [first]]) => !WHOLE_RANGE.test(first));
      });
    const planners: Document[] = queryPlanner.winningPlan.shards ?? [queryPlanner];
    return planners.every(({ winningPlan, rejectedPlans = [] }) => [winningPlan, ...rejectedPlans].some(isGood));
  }
}

/** An `$or` needs an index for each of its branches, and gains nothing unless each can have one. */
function branchesOf(filter: Document): Document[] {
  const canNarrow = (branch: Document): boolean =>
    Object.values(conditionsOf(branch)).flat().length > 0 || branchesOf(branch).length > 0;
  const lists = clausesOf(filter).flatMap(([key, value]) => (key === "$or" ? [value as Document[]] : []));
  return lists.find((branches) => branches.every(canNarrow)) ?? [];
}

/** The best index may be there and still leave a sort, as one on an array does. Then there is nothing to add. */
function isAlready(listed: Document, index: Advice["index"], { collation }: Query["options"]): boolean {
  if (listed.partialFilterExpression || listed.sparse) return false;
  if (Object.entries(collation ?? {}).some(([name, value]) => String(listed.collation?.[name]) !== String(value)))
    return false;
  if (listed.collation && !collation) return false;
  const keys = Object.entries(listed.key);
  return Object.entries(index).every(
    ([path, way], place) => keys[place]?.[0] === path && Number(keys[place][1]) === way,
  );
}

function leads(keys: readonly string[], { joinedBy, sort }: Read, fixed: string[], ranges: string[]): boolean {
  const free = keys.findIndex((path) => !fixed.includes(path));
  const bound = free < 0 ? keys : keys.slice(0, free);
  if (joinedBy?.length) return joinedBy.some((path) => bound.includes(path) || isUnderWildcard(path, keys[0]));
  if (!sort.every(([path], place) => keys[bound.length + place] === path)) return false;
  return bound.length > 0 || ranges.includes(keys[0]) || fixed.length + ranges.length === 0;
}

function isUnderWildcard(path: string, key: string): boolean {
  return key.endsWith("$**") && `${path}.`.startsWith(key.slice(0, -3));
}

function stagesOf(plan: Document): Document[] {
  const inputs: Document[] = plan.inputStages ?? (plan.inputStage ? [plan.inputStage] : []);
  return [plan, ...inputs.flatMap(stagesOf)];
}
