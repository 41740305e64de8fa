// Whatever the library gains has to enter the table: an option, a type, a container or a public member.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BSON, BSONType } from "mongodb";
import * as poutine from "../../lib";
import { FIELD_RULES } from "../../lib/schema/descriptor";
import { parseField } from "../../lib/schema/parse";
import { TYPE } from "../../lib/values/bson-layout";
import { ROOT, useDatabase } from "../support";
import { PLACES } from "./containers";
import { ROUTES } from "./routes";
import { RULES } from "./rules";
import { WRITES } from "./writes";

/** The public members that are no route, by the reason. */
const NO_ROUTES = {
  "JavaScript's own": "constructor length name prototype",
  "they choose rows, or how a route runs":
    "limit skip options hooks context orFail allTenants withDeleted onlyDeleted search near withCount whereHas whereHasNo rewind close",
  "they give or take no field's value": "estimatedCount explain purge recount index id _id isNew parentOf",
  "its functions see the stored row, and hidden.spec.ts has its one rule": "mapReduce",
  "they declare":
    "define extend embedded variant collection collection_name field get set virtual before after guard transform afterLoad " +
    "listHooks clearHooks timestamps softDelete shardKey tenant counterCache dependsOn belongsTo hasMany hasOne " +
    "persist fieldType plugin loadModels models ObjectID",
  "they are about connections":
    "configure connect detached disconnect pinFetch pinRequests withContext withRole " +
    "database withDatabase begin end pin transaction afterCommit outside stats client withSession",
  "they know no declared field": "command driver migrate dereference",
  "spec/model/schemas and invariants.spec.ts try them on every type": "schemaOf toJson invariantsOf",
};

/** They need `mongoose: true`, and are in spec/mongoose/rows.spec.ts. */
const OF_MONGOOSE = ["sparse"];

function membersOf(object): string[] {
  if (object === null || object === Object.prototype || object === Function.prototype) return [];
  return [...Object.getOwnPropertyNames(object), ...membersOf(Object.getPrototypeOf(object))];
}

/** The fields that a declaration makes, at every depth. */
function fieldsIn(field) {
  return [field, ...(field.fields?.list ?? [field.item ?? field.entry ?? []].flat()).flatMap(fieldsIn)];
}

/** The server's numbers for the types in a value. */
function typesIn(value): number[] {
  const parts =
    value instanceof Map
      ? [...value.values()]
      : [Object, Array].includes(value?.constructor)
        ? Object.values(value)
        : [];
  return [BSON.serialize({ value })[4], ...parts.flatMap(typesIn)];
}

const missing = (all, covered) => [...new Set(all)].filter((one) => !covered.includes(one));

describe("the table of rules has", () => {
  useDatabase();
  const rules = Object.values(RULES);

  it("every option of a field", () => {
    const ofContainers = PLACES.flatMap((place) => Object.keys(place.declare({})));
    const covered = rules.flatMap(({ field, suffix }) => [...Object.keys(field), ...(suffix ? ["as"] : [])]);
    assert.deepEqual(missing(Object.keys(FIELD_RULES), [...covered, ...ofContainers, ...OF_MONGOOSE]), []);
  });

  it("every kind of field, and as a container if it holds others", () => {
    const source = readFileSync(join(ROOT, "lib/types/fields.ts"), "utf8");
    const kinds = /type FieldKind =([^;]+);/.exec(source)[1].match(/\w+/g);
    const leaves = rules
      .map(({ field }) => parseField("v", field, "Row"))
      .filter((field) => fieldsIn(field).length === 1);
    const containers = PLACES.flatMap((place) => fieldsIn(parseField("v", place.declare(String), "Row")));
    assert.deepEqual(
      missing(
        kinds,
        [...leaves, ...containers].map(({ kind }) => kind),
      ),
      [],
    );
  });

  it("every BSON type that the driver can write", () => {
    const covered = rules.flatMap(({ stored }) => (stored === undefined ? [] : typesIn(stored)));
    const types = Object.values(BSONType).map((type) => type & 0xff);
    // The other two are in spec/model/unwritable.spec.ts.
    assert.deepEqual(missing(types, covered), [TYPE.undefined, TYPE.pointer]);
  });

  it("every public member, and none that has gone", () => {
    class Row extends poutine.Model.define("rows", { name: String }) {}
    const Part = poutine.Model.embedded({});
    const db = poutine.connect();
    const objects = [Row.find(), Row.find().group("name"), db.collection("rows"), db].map(Object.getPrototypeOf);
    const members = [
      ...[...objects, poutine.Model, poutine.Model.prototype, Part, Part.prototype].flatMap(membersOf),
      ...Object.keys(poutine).filter((name) => /^[a-z]/.test(name)),
    ];
    const listed = [
      ...[...Object.values(ROUTES), ...Object.values(WRITES)].flatMap(({ calls }) => calls),
      ...Object.values(NO_ROUTES).flatMap((names) => names.split(" ")),
    ];
    assert.deepEqual(
      { unlisted: missing(members, listed), gone: missing(listed, members) },
      { unlisted: [], gone: [] },
    );
  });
});
