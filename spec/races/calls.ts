// Each public write that can send more than one command. `who` is the side that makes it, so that two of a kind differ.
import { orderOf, type Feature, type World } from "./world";

export interface Call {
  /** Runs before the race, and loads what the call needs. */
  load?(world: World): Promise<unknown>;
  run(world: World, who: string, loaded): Promise<unknown>;
  /** It is left out unless one of these is declared. */
  needs?: Feature[];
  /** It writes several rows, or picks one of several. Even a single command writes its rows in turn, so a rival of either kind may get between two. */
  rows?: "several" | "first";
  /** It races only with the calls that have the same topic. */
  topic?: "ties" | "new rows";
}

const DRAFT = { _id: 1, state: "draft" };
const DEPENDANTS: Feature[] = ["cascade", "hookedCascade", "restrict", "unset", "copies"];
const theOrder = ({ Order }: World) => Order.byId(1);
const drafts = ({ Order }: World) => Order.where({ state: "draft" }).asc("n");
const newValues = (who) => ({ owner: who, n: who.length, state: "draft", shop_id: 1, tenant: "ours" });

/** Issues the calls in one tick, so that they share their commands. The neighbour's row is one that no rival of theirs writes. */
async function together(...calls: Promise<unknown>[]) {
  await Promise.allSettled(calls);
  return Promise.all(calls);
}

export const CALLS: Record<string, Call> = {
  "a guarded update": { run: ({ Order }) => Order.update(DRAFT, { $set: { state: "paid" } }) },
  "an increment": { run: ({ Order }) => Order.update(1, { $inc: { n: 5 } }) },
  "a change of key": { run: ({ Order }) => Order.update(1, [{ $set: { shop_id: { $add: ["$shop_id", 1] } } }]) },
  "a change of tenant": { run: ({ Order }) => Order.update(1, { $set: { tenant: "theirs" } }), needs: ["filterHook"] },
  "a sorted update": { rows: "first", run: (world, who) => drafts(world).update({ $set: { state: who } }) },
  "an update in a related row's order": {
    rows: "first",
    run: ({ Order }, who) =>
      Order.where({ state: "draft" })
        .asc("shop._id", "_id")
        .update({ $set: { state: who } }),
  },
  "a removal that returns its row": { rows: "first", run: (world) => drafts(world).fields("state").lean().removeOne() },
  "a limited update": {
    rows: "first",
    run: (world, who) =>
      drafts(world)
        .limit(1)
        .updateAll({ $set: { state: who } }),
  },
  "an update of all": {
    run: ({ Order }) => Order.updateAll({ state: "draft" }, { $set: { state: "late" } }),
    rows: "several",
  },
  modify: {
    rows: "first",
    run: (world, who) =>
      drafts(world)
        .fields("n", "state")
        .lean()
        .modify({ $set: { state: who } }),
  },
  "a save": {
    load: theOrder,
    run(_, who, order) {
      order.items[0] = who.length;
      return order.update({ state: "sent" }).then(() => true);
    },
  },
  "a save of values": {
    run: ({ Order }, who) => Order.save(orderOf(1, { n: who.length, shop_id: 2 })).then(() => true),
  },
  "a bulk": {
    run: ({ Order }) =>
      Order.bulk([
        { deleteOne: { filter: DRAFT } },
        { updateOne: { filter: { _id: 7, tenant: "ours" }, update: { $set: { n: 7 } }, upsert: true } },
      ]),
    rows: "several",
  },
  "a guarded removal": { run: ({ Order }) => Order.remove(DRAFT) },
  "a limited removal": { rows: "first", run: (world) => drafts(world).limit(1).remove() },
  "an instance's removal": { load: theOrder, run: async (_, __, order) => order?.remove() },
  "a removal of all": { run: ({ Order }) => Order.remove({ state: "draft" }), rows: "several" },
  purge: { run: ({ Order }) => Order.purge(3), needs: ["softDelete"] },
  undelete: { run: ({ Order }) => Order.undelete(3), needs: ["softDelete"] },
  "an undelete of a live row": { run: ({ Order }) => Order.undelete(1), needs: ["softDelete"] },
  "a removal of a marked row": { run: ({ Order }) => Order.remove(3), needs: ["softDelete"] },
  "an undo": { run: async ({ Order }) => (await Order.restore(1)).n, needs: ["history"] },
  "a restore of a removed row": { run: async ({ Order }) => (await Order.restore(3)).n, needs: ["history"] },
  "a new dependant": {
    run: ({ Line, has }, who) =>
      Line.insert({ _id: who.length, order_id: 1, ...(has("copies") && { about: { _id: 1 } }) }).then(() => true),
    needs: DEPENDANTS,
  },
  "a relation's set": {
    load: ({ Line }) => Line.asc("_id").first(),
    run: (_, __, line) => (line.order.set(line._id === 10 ? 2 : 1), line.save().then(() => true)),
    needs: DEPENDANTS,
  },
  "guarded updates in one batch": {
    run: ({ Order }, who) =>
      together(...[1, 2].map((_id) => Order.update({ _id, state: "draft" }, { $set: { state: who } }))),
    rows: "several",
  },
  "guarded removals in one batch": {
    run: ({ Order }) => together(Order.remove(DRAFT), Order.remove({ _id: 8, state: "draft" })),
    rows: "several",
  },
  "equal reads in one batch": { run: ({ Order }) => together(Order.count(DRAFT), Order.count(DRAFT)), rows: "several" },
  "lists in one batch": {
    run: ({ Order }) => together(...[7, 8].map((other) => Order.where([1, other]).fields("state", "n").lean().all())),
    rows: "several",
  },

  "upserts in one batch": {
    run: ({ Order }, who) =>
      together(...[9, 8].map((id) => Order.upsert(id, { $set: { ...newValues(who), code: `order-${id}` } }))),
    rows: "several",
    topic: "new rows",
  },
  "inserts in one batch": {
    run: ({ Order }, who) =>
      together(...[9, 8].map((id) => Order.create(orderOf(id, newValues(who))))).then(() => true),
    rows: "several",
    topic: "new rows",
  },
  "an upsert by a unique field": {
    run: ({ Order }, who) => Order.upsert({ code: "order-9" }, { $set: newValues(who) }),
    topic: "new rows",
  },
  "an import": {
    run: ({ Order }, who) => Order.find().upsertAll([{ ...newValues(who), code: "order-9" }], { by: "code" }),
    topic: "new rows",
  },
  "an upsert by id": {
    run: ({ Order }, who) => Order.upsert(9, { $set: { ...newValues(who), code: "order-9" } }),
    topic: "new rows",
  },
  "an upsert by modify": {
    run: ({ Order }, who) =>
      Order.where({ _id: 9, code: "order-9" })
        .fields("owner", "n")
        .lean()
        .modify({ $set: newValues(who) }, { upsert: true }),
    topic: "new rows",
  },
  findOrCreate: {
    run: async ({ Order }, who) => {
      const { row, created } = await Order.where({ code: "order-9" }).findOrCreate({ _id: 9, ...newValues(who) });
      return { owner: row.owner, created };
    },
    topic: "new rows",
  },
  "a save of new values": {
    run: ({ Order }, who) => Order.save(orderOf(9, newValues(who))).then(() => true),
    topic: "new rows",
  },
  "an insert": {
    run: ({ Order }, who) => Order.create(orderOf(9, newValues(who))).then(() => true),
    topic: "new rows",
  },
  "a removal of the new row": { run: ({ Order }) => Order.remove({ code: "order-9" }), topic: "new rows" },

  "a relation's add": { load: theOrder, run: (_, __, order) => order.tags.add(2), topic: "ties" },
  "a drop of the added tie": { load: theOrder, run: (_, __, order) => order.tags.drop(2), topic: "ties" },
  "an add of a tie that is there": { load: theOrder, run: (_, __, order) => order.tags.add(1), topic: "ties" },
  "a relation's drop": { load: theOrder, run: (_, __, order) => order.tags.drop(1), topic: "ties" },
};

export function callsUnder(features: readonly Feature[]) {
  return Object.keys(CALLS).filter((name) => CALLS[name].needs?.some((one) => features.includes(one)) ?? true);
}

export function pairsUnder(features: readonly Feature[]): [string, string][] {
  const names = callsUnder(features);
  const meet = (one: Call, other: Call) =>
    one.topic === other.topic && !(one.rows && other.rows && [one.rows, other.rows].includes("several"));
  return names.flatMap((one, place) =>
    names.slice(place).flatMap((other) => (meet(CALLS[one], CALLS[other]) ? [[one, other] as [string, string]] : [])),
  );
}
