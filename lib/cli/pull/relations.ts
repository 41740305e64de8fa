// Finds relations by looking the sampled values up among the ids of each collection.

import chunk from "lodash/chunk";
import { type Db, type Document, ObjectId } from "mongodb";
import pluralize from "pluralize";
import type { Field, Scalar, Type } from "../generate/description";
import { quoted } from "../generate/literals";
import { camelName, isMember, pascalName, unusedName, withoutIdEnding } from "../generate/names";
import type { Pulled } from "./collection";
import { idText, type Tally } from "./tally";

const IDS_PER_QUERY = 5000;

/** The share of a field's values that must be found. Text and numbers can match by chance, and generated ids cannot. */
const ENOUGH = { generated: 0.5, chosen: 0.9 };

type Family = "ObjectId" | "UUID" | "String" | "Number";

interface Candidate {
  readonly trail: readonly Field[];
  readonly family: Family;
  readonly ids: ReadonlyMap<string, unknown>;
  readonly found: { readonly target: Pulled; readonly share: number }[];
}

export async function findRelations(db: Db, source: Pulled, all: readonly Pulled[]): Promise<void> {
  const candidates = candidatesIn(source.model.fields, source.rows, []);
  for (const target of all.filter(({ isTarget, rows }) => isTarget && rows.count > 0)) {
    const asked = candidates.map((candidate) => [candidate, idsToAsk(candidate, target)] as const);
    const present = await presentIn(
      db,
      target,
      asked.flatMap(([, ids]) => ids),
    );
    for (const [{ family, found, ids: sampled }, ids] of asked) {
      const share = ids.filter((id) => present.has(idText(id))).length / sampled.size;
      if (share >= (isGenerated(family) ? ENOUGH.generated : ENOUGH.chosen)) found.push({ target, share });
    }
  }
  for (const candidate of candidates) declare(source, candidate);
}

const isGenerated = (family: Family | undefined): boolean => family === "ObjectId" || family === "UUID";

function familyOf(type: Type): Family | undefined {
  const name: Scalar | undefined = type.kind === "scalar" ? type.name : undefined;
  if (name === "Number" || name === "BigInt" || name === "Double") return "Number";
  return name === "ObjectId" || name === "UUID" || name === "String" ? name : undefined;
}

function candidatesIn(fields: readonly Field[], holder: Tally, above: readonly Field[]): Candidate[] {
  return fields.flatMap((field) => {
    const own = holder.keys.get(field.key);
    const [type, tally] = field.type.kind === "array" ? [field.type.item.type, own?.items] : [field.type, own];
    if (!tally || (field.key === "_id" && above.length === 0)) return [];
    const trail = [...above, field];
    if (type.kind === "object") return candidatesIn(type.fields, tally, trail);
    const family = familyOf(type);
    return family && tally.ids.size > 0 ? [{ trail, family, ids: tally.ids, found: [] }] : [];
  });
}

function idsToAsk(candidate: Candidate, target: Pulled): unknown[] {
  const { family, ids } = candidate;
  const id = target.model.fields.find(({ key }) => key === "_id");
  const wanted = id ? familyOf(id.type) : "ObjectId";
  if (family === "String" && wanted === "ObjectId")
    return [...ids.keys()].filter((text) => /^[\da-f]{24}$/.test(text)).map((text) => new ObjectId(text));
  // Any small number is some row's id, so its name must speak for it.
  const isDoubtful = family === "Number" || (family === "String" && ids.size < 2);
  return family !== wanted || (isDoubtful && !isNamedAfter(candidate, target)) ? [] : [...ids.values()];
}

function isNamedAfter({ trail }: Candidate, { model }: Pulled): boolean {
  const path = trail.map(({ key }) => key).join("_");
  const stem = pluralize.singular(camelName(withoutIdEnding(path) ?? path));
  return model.name !== "" && stem.toLowerCase().endsWith(model.name.toLowerCase());
}

async function presentIn(db: Db, { model }: Pulled, ids: unknown[]): Promise<Set<string>> {
  const present = new Set<string>();
  for (const some of chunk(ids, IDS_PER_QUERY)) {
    const filter: Document = { _id: { $in: some } };
    for await (const { _id } of db.collection(model.collection).find(filter, { projection: { _id: 1 } }))
      present.add(idText(_id));
  }
  return present;
}

function declare({ model }: Pulled, candidate: Candidate): void {
  const { trail, found } = candidate;
  const rank = ({ target, share }: Candidate["found"][number]): number =>
    share + Number(isNamedAfter(candidate, target));
  const [best, second] = found.toSorted((one, other) => rank(other) - rank(one));
  if (!best) return;
  if (second && rank(second) === rank(best)) {
    const names = found.map(({ target }) => quoted(target.model.collection)).join(" and ");
    trail.at(-1)?.notes.push(`Its values are ids in ${names}. Add a belongsTo for the one that is meant.`);
    return;
  }
  const key = trail.map(({ name }) => name).join(".");
  const path = key.replaceAll(".", "_");
  const isMany = trail.some(({ type }) => type.kind === "array");
  const noun = isNamedAfter(candidate, best.target) ? "Row" : pascalName(best.target.model.name);
  const plain = camelName(withoutIdEnding(path) ?? path);
  const isTaken = (name: string): boolean =>
    !/^[a-z]/.test(name) ||
    name === "id" ||
    isMember(name, "model") ||
    [...model.fields, ...model.relations].some((one) => one.name === name);
  const longer = `${/^[a-z]/.test(plain) ? pluralize.singular(plain) : "related"}${isMany ? pluralize(noun) : noun}`;
  const name = isTaken(plain) ? unusedName(longer, isTaken) : plain;
  model.relations.push({ name, call: "belongsTo", target: best.target.model, key });
}
