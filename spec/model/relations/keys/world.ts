// The models and rows for one pair of types, with the key in one place.

import { BSON } from "mongodb";
import { belongsTo, hasMany, hasOne, Model, ObjectId } from "../../../../lib";
import { joins, SORTS, TYPES } from "./types";

const COLLECTIONS = ["parents", "children", "tags"];

/** A child is also a tie, between the parents that its key names and its own tag. */
export function modelsFor({ key, id, place }) {
  const { path } = place;
  const id_ = TYPES[id].type;
  class Parent extends Model.define("parents", { _id: id_, code: id_, name: String, title: String }) {
    get children() {
      return hasMany(this, Child, path);
    }
    get child() {
      return hasOne(this, Child, path).asc("name");
    }
    get childrenByCode() {
      return hasMany(this, Child, path, { by: "code" });
    }
    get tags() {
      return hasMany(this, Tag, { through: Child, from: path, to: "tag_id" });
    }
  }
  const fields = { name: String, kind: String, tag_id: ObjectId, ...place.fields(TYPES[key].type) };
  class Child extends Model.define("children", fields) {
    get parent() {
      return belongsTo(this, Parent, path);
    }
    get parentByCode() {
      return belongsTo(this, Parent, path, { by: "code" });
    }
    get target() {
      return belongsTo(this, { parent: Parent, also: Parent }, path, { type: "kind" });
    }
  }
  class Tag extends Model.define("tags", { name: String }) {
    get parents() {
      return hasMany(this, Parent, { through: Child, from: "tag_id", to: path });
    }
  }
  return { Parent, Child, Tag };
}

/**
 * A parent for each form of id, and for each of those a child for each form of key. One more parent has no child, and
 * other children have no key, one that dangles, and in a list all the keys.
 */
export function planFor({ key, id, place }) {
  const valueOf = (kind, { sort, form }, n, isKey) => {
    const value = SORTS[sort][form](n);
    return TYPES[kind].given?.(value, isKey) ?? value;
  };
  const keyForms = (sort) => TYPES[key].holds.filter((one) => one.sort === sort);
  const forms = TYPES[id].holds.filter(({ sort }) => keyForms(sort).length > 0);
  const parents = [];
  const children = [{ name: "keyless", keys: [], parents: [] }];
  for (const form of forms) {
    const n = forms.filter(({ sort }) => sort === form.sort).indexOf(form) + 1;
    const name = `${form.sort} ${form.form}`;
    const joining = keyForms(form.sort).filter((one) => joins({ kind: key, ...one }, { kind: id, ...form }));
    parents.push({ name, _id: valueOf(id, form, n, false), canBeNamed: joining.length > 0 });
    for (const one of keyForms(form.sort)) {
      const keys = [valueOf(key, one, n, true)];
      children.push({ name: `${name} as ${one.form}`, keys, parents: joining.includes(one) ? [name] : [] });
    }
  }
  if (place.isList) {
    const [keys, named] = [children.flatMap(({ keys }) => keys), children.flatMap(({ parents }) => parents)];
    children.push({ name: "with all", keys: [...keys, keys[0]], parents: [...new Set(named)] });
  }
  const spare = forms.find(({ sort }) => sort !== "boolean");
  if (spare) {
    parents.push({ name: "lonely", _id: valueOf(id, spare, 20, false) });
    children.push({ name: "dangling", keys: [valueOf(key, keyForms(spare.sort)[0], 21, true)], parents: [] });
  }
  return { parents, children };
}

/** Stores the plan's rows. `reset` puts them back, byte for byte. */
export async function seed(native, { Parent, Child, Tag }, plan, place) {
  const clear = () => Promise.all(COLLECTIONS.map((name) => native.collection(name).deleteMany({})));
  await clear();
  await Parent.create(plan.parents.map(({ name, _id }) => ({ name, _id, code: _id })));
  const tags = await Tag.create(plan.children.map(({ name }) => ({ name })));
  await Child.create(
    plan.children.map(({ name, keys }, at) => ({
      name,
      kind: "parent",
      tag_id: tags[at]._id,
      ...(keys.length > 0 && place.values(keys)),
    })),
  );
  const stored = await Promise.all(
    COLLECTIONS.map((name) => native.collection(name).find({}, { raw: true }).toArray()),
  );
  return async function reset() {
    await clear();
    const exact = (bytes) => BSON.deserialize(bytes, { promoteValues: false });
    await Promise.all(COLLECTIONS.map((name, at) => native.collection(name).insertMany(stored[at].map(exact))));
  };
}
