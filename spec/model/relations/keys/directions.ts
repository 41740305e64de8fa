// Every way to go between a key and an id. Each is checked against the plan, which no code of the library has made.

import assert from "node:assert/strict";
import { VetoError } from "../../../../lib";
import { FarEnd } from "../../../../lib/record/related/far-end";

const namesOf = (rows) =>
  [rows ?? []]
    .flat()
    .map(({ name }) => name)
    .sort();
const byName = (rows, read) => Object.fromEntries(rows.map((row) => [row.name, read(row)]));
const byNameAsync = async (rows, read) =>
  Object.fromEntries(await Promise.all(rows.map(async (row) => [row.name, await read(row)])));

const parentsOfEach = ({ children }) => byName(children, ({ parents }) => [...parents].sort());
const childrenOfEach = ({ parents, children }) =>
  byName(parents, ({ name }) => namesOf(children.filter((child) => child.parents.includes(name))));
const mapped = (object, map) => Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value)]));
const whose = (related, test) =>
  Object.keys(related)
    .filter((name) => test(related[name].length))
    .sort();

/** The owner, the getter, and the names of each owner's rows. `covers` is what the library calls that kind. */
export const RELATIONS = {
  belongsTo: { owner: "Child", name: "parent", rows: parentsOfEach, covers: "belongsTo" },
  "belongsTo by a field": { owner: "Child", name: "parentByCode", rows: parentsOfEach, covers: "belongsTo" },
  "belongsTo one of several": { owner: "Child", name: "target", rows: parentsOfEach, covers: "choice" },
  hasMany: { owner: "Parent", name: "children", rows: childrenOfEach, covers: "hasMany" },
  "hasMany by a field": { owner: "Parent", name: "childrenByCode", rows: childrenOfEach, covers: "hasMany" },
  hasOne: { owner: "Parent", name: "child", rows: childrenOfEach, covers: "hasOne", most: 1 },
  "through, by from": { owner: "Parent", name: "tags", rows: childrenOfEach, covers: "through" },
  "through, by to": { owner: "Tag", name: "parents", rows: parentsOfEach, covers: "through" },
};

/** Takes the way of more than 10,000 related rows, which would be too slow to store for each pair. */
async function unlisted(work) {
  const { of } = FarEnd;
  FarEnd.of = async (...args) => Object.assign(await of(...args), { listed: undefined });
  try {
    return await work();
  } finally {
    FarEnd.of = of;
  }
}

const READS = {
  async load(Owner, { name, most }, rows) {
    const read = async (owner) => namesOf(await (most ? owner[name].one() : owner[name].all()));
    assert.deepEqual(
      await byNameAsync(await Owner.all(), read),
      mapped(rows, (names) => names.slice(0, most)),
    );
  },
  async include(Owner, { name, most }, rows) {
    const owners = await Owner.find().fields("name").include(name).all();
    assert.deepEqual(
      byName(owners, (owner) => namesOf(owner[name].loaded)),
      mapped(rows, (names) => names.slice(0, most)),
    );
  },
  async "include with a limit"(Owner, { name }, rows) {
    const owners = await Owner.include({ [name]: (related) => related.asc("name").limit(1) }).all();
    assert.deepEqual(
      byName(owners, (owner) => namesOf(owner[name].loaded)),
      mapped(rows, (names) => names.slice(0, 1)),
    );
  },
  async whereHas(Owner, { name }, rows) {
    assert.deepEqual(namesOf(await Owner.whereHas(name).all()), whose(rows, Boolean));
  },
  "whereHas over many rows": (...given) => unlisted(() => READS.whereHas(...given)),
  async whereHasNo(Owner, { name }, rows) {
    assert.deepEqual(
      namesOf(await Owner.whereHasNo(name).all()),
      whose(rows, (count) => count === 0),
    );
  },
};

async function removeUnrelated(Owner, { name }, rows) {
  await Owner.whereHasNo(name).remove();
  assert.deepEqual(namesOf(await Owner.all()), whose(rows, Boolean));
}

/** Calls `write` for each parent that the key can name. Each other parent that has children elsewhere must be refused. */
async function pointAtEach({ Parent, plan, place }, write) {
  const named = [];
  for (const parent of await Parent.where({ name: { $ne: "lonely" } }).all()) {
    const { canBeNamed } = plan.parents.find(({ name }) => name === parent.name);
    const refusal = { name: "QueryError", message: /cannot hold|in which item/ };
    if (!canBeNamed || place.isInItems) await assert.rejects(async () => write(parent, `new ${parent.name}`), refusal);
    else await write(parent, `new ${parent.name}`).then(() => named.push(parent.name));
  }
  return named;
}

/** The new children must be found from both ends. */
function making(write) {
  return async (world) => {
    const named = await pointAtEach(world, (parent, name) => write(parent, name, world));
    const isNew = { name: /^new / };
    const children = await world.Child.where(isNew).include("parent").all();
    assert.deepEqual(
      byName(children, ({ parent }) => namesOf(parent.loaded)),
      Object.fromEntries(named.map((name) => [`new ${name}`, [name]])),
    );
    const parents = world.Parent.whereHas("children", (rows) => rows.where(isNew));
    assert.deepEqual(namesOf(await parents.all()), named.sort());
  };
}

function setting(relation) {
  return making((parent, name, { Child, place }) => {
    const child = new Child({ name });
    child[relation].set(place.isList && !place.isInItems ? [parent] : parent);
    return child.save();
  });
}

/** `ends` gives the relation and the row to tie to it. */
function tying(ends) {
  return async (world) => {
    const { Child, Tag } = world;
    const tag = await Tag.create({ name: "new" });
    const ties = Child.where({ tag_id: tag._id });
    const named = await pointAtEach(world, async (parent) => {
      const [relation, row] = ends(parent, tag);
      await relation.add(row);
      await relation.add(row);
    });
    assert.deepEqual([namesOf(await tag.parents.all()), await ties.count()], [named.sort(), named.length]);
  };
}

function untying(ends) {
  return async ({ Parent, Child, Tag, plan }) => {
    const [parents, tags] = await Promise.all([Parent.all(), Tag.all()]);
    const single = plan.children.filter((child) => child.parents.length === 1);
    for (const child of single) {
      const [relation, row] = ends(
        parents.find(({ name }) => name === child.parents[0]),
        tags.find(({ name }) => name === child.name),
      );
      assert.equal(await relation.drop(row), true, child.name);
    }
    assert.deepEqual(namesOf(await Child.all()), namesOf(plan.children.filter((child) => !single.includes(child))));
  };
}

const fromParent = (parent, tag) => [parent.tags, tag];
const fromTag = (parent, tag) => [tag.parents, parent];

const WRITES = {
  "belongsTo: set": setting("parent"),
  async "belongsTo: set by an id"(world) {
    const { Parent, Child, plan, place } = world;
    const named = plan.parents.filter(({ canBeNamed }) => canBeNamed && !place.isInItems);
    for (const { _id, name } of await Parent.where({ name: { $in: namesOf(named) } }).all()) {
      const child = new Child({ name: `new ${name}` });
      const set = () => child.parent.set(place.isList ? [_id] : _id);
      // A plain object could be a request's filter, so a compound id comes with its instance.
      if (_id.constructor === Object) assert.throws(set, { name: "QueryError", message: /its id or null/ });
      else assert.equal((await (set(), await child.save()).parent.one()).name, name);
    }
  },
  "belongsTo by a field: set": setting("parentByCode"),
  "belongsTo one of several: set": setting("target"),
  "hasMany: create": making((parent, name) => parent.children.create({ name })),
  "hasMany by a field: create": making((parent, name) => parent.childrenByCode.create({ name })),
  "hasOne: create": making((parent, name) => parent.child.create({ name })),
  "through, by from: add": tying(fromParent),
  "through, by to: add": tying(fromTag),
  "through, by from: drop": untying(fromParent),
  "through, by to: drop": untying(fromTag),
  async "through, by from: create"(world) {
    const named = await pointAtEach(world, (parent, name) => parent.tags.create({ name }));
    const tags = await world.Tag.where({ name: /^new / }).include("parents").all();
    assert.deepEqual(
      byName(tags, ({ parents }) => namesOf(parents.loaded)),
      Object.fromEntries(named.map((name) => [`new ${name}`, [name]])),
    );
  },
  async "hasMany: upsert"(world) {
    // An upsert would store the one key in place of a list, which is for validation to refuse.
    if (world.place.isList && !world.place.only) {
      const parent = await world.Parent.whereHas("children").one();
      const upsert = parent.children.where({ name: "new" }).upsert({ $set: { kind: "new" } });
      return assert.rejects(upsert, { name: "ValidationError" });
    }
    await making(async (parent, name) => {
      if (!world.plan.parents.find((one) => one.name === parent.name).canBeNamed)
        return parent.children.create({ name });
      for (const kind of ["made", "found"]) await parent.children.where({ name }).upsert({ $set: { kind } });
      assert.equal(await world.Child.count({ name }), 1);
    })(world);
  },
};

async function assertCounts({ Parent }, rows) {
  assert.deepEqual(
    await byNameAsync(await Parent.all(), async (parent) => [parent.total, await parent.children.count()]),
    mapped(rows, ({ length }) => [length, length]),
  );
}

async function assertLists({ Parent }, rows) {
  assert.deepEqual(
    byName(await Parent.all(), ({ list }) => namesOf(list)),
    rows,
  );
}

/** Stores the children again, now that a declaration follows them, and removes them afterwards. */
function following(assertKept) {
  return async (world) => {
    const rows = childrenOfEach(world.plan);
    await world.reseed();
    await assertKept(world, rows);
    await world.Child.remove({}, { all: true });
    await assertKept(
      world,
      mapped(rows, () => []),
    );
  };
}

/** Every other parent, and at least one with children. */
const someParents = (plan) => whose(childrenOfEach(plan), Boolean).filter((_, place) => place % 2 === 0);
const counter = ({ Parent, Child, place }) => Child.counterCache(Parent, { key: place.path, field: "total" });
const depending =
  (onRemove) =>
  ({ Parent, Child, place }) =>
    Child.dependsOn(Parent, { key: place.path, onRemove });

/** `declare` comes first. It is a ConfigError where `isRefused`, and for a key below two arrays. */
export const DECLARATIONS = {
  counter: { covers: "counterCache", declare: counter, check: following(assertCounts) },
  recount: {
    covers: "counterCache",
    declare: counter,
    async check(world) {
      assert.equal(await world.Child.recount(), world.plan.parents.length);
      await assertCounts(world, childrenOfEach(world.plan));
    },
  },
  "a list of copies": {
    covers: "embeds",
    declare: ({ Parent, Child, place }) => Parent.embeds(Child, { at: "list", key: place.path, fields: ["name"] }),
    check: following(assertLists),
  },
  "a single copy": {
    covers: "embeds",
    isKeyless: true,
    declare: ({ Parent, Child }) => Child.embeds(Parent, { at: "copy", fields: ["name"] }),
    async check({ Parent, Child }) {
      const parents = await Parent.all();
      await Child.create(parents.map(({ _id, name }) => ({ kind: name, copy: { _id } })));
      const copies = () =>
        Child.where({ copy: { $exists: true } }).map(({ kind, copy }) => copy.name.replace(kind, ""));
      assert.deepEqual(
        await copies(),
        parents.map(() => ""),
      );
      await Parent.updateAll({}, [{ $set: { name: { $concat: ["$name", "!"] } } }]);
      assert.deepEqual(
        await copies(),
        parents.map(() => "!"),
      );
    },
  },
  "dependsOn: cascade": {
    covers: "dependsOn",
    declare: depending("cascade"),
    async check({ Parent, Child, plan }) {
      const gone = someParents(plan);
      await Parent.remove({ name: { $in: gone } });
      const left = plan.children.filter(({ parents }) => !parents.some((name) => gone.includes(name)));
      assert.deepEqual(namesOf(await Child.all()), namesOf(left));
    },
  },
  "dependsOn: restrict": {
    covers: "dependsOn",
    declare: depending("restrict"),
    async check({ Parent, plan }) {
      for (const [name, children] of Object.entries(childrenOfEach(plan))) {
        if (children.length > 0) await assert.rejects(Parent.remove({ name }), VetoError, name);
        else assert.equal(await Parent.remove({ name }), 1, name);
      }
    },
  },
  "dependsOn: unset": {
    covers: "dependsOn",
    declare: depending("unset"),
    isRefused: ({ isInItems }) => isInItems,
    async check({ Parent, Child, plan }) {
      const gone = someParents(plan);
      await Parent.remove({ name: { $in: gone } });
      // With the parents back, a key that was left would find its own again.
      await Parent.create(
        plan.parents.filter(({ name }) => gone.includes(name)).map(({ name, _id }) => ({ name, _id })),
      );
      assert.deepEqual(
        byName(await Child.include("parent").all(), ({ parent }) => namesOf(parent.loaded)),
        mapped(parentsOfEach(plan), (names) => names.filter((name) => !gone.includes(name))),
      );
    },
  },
};

const onRelations = (route, check, writes) =>
  Object.entries(RELATIONS).map(([kind, relation]) => ({
    title: `${kind}: ${route}`,
    writes,
    check: (world) => check(world[relation.owner], relation, relation.rows(world.plan)),
  }));

export const DIRECTIONS = [
  ...Object.entries(READS).flatMap(([route, check]) => onRelations(route, check, false)),
  ...onRelations("whereHasNo, then remove", removeUnrelated, true),
  ...Object.entries(WRITES).map(([title, check]) => ({ title, writes: true, check })),
  ...Object.entries(DECLARATIONS).map(([title, declaration]) => ({ title, writes: true, ...declaration })),
];
