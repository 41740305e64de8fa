// One row with a guarded value in each kind of place, for the tables of routes.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { AccessError, belongsTo, hasMany, Model, ObjectId } from "../../../lib";

export const LEVELS = ["all", "user", "owner", "dev", "admin", "super", "app"] as const;
export const allows = (role, level) => LEVELS.indexOf(role) >= LEVELS.indexOf(level);

/** Each level with the two roles that tell it apart: its own, and the one just below. */
export const EDGES = LEVELS.map((level, place) => ({ level, roles: LEVELS.slice(Math.max(0, place - 1), place + 1) }));

export const ID = new ObjectId("0".repeat(23) + "1");
export const TEAM_ID = new ObjectId("0".repeat(23) + "2");

/** Each guarded place: the path that callers write, the stored one, and the value that is there. */
export const PLACES = [
  { path: "salary", stored: "salary", value: 7771 },
  { path: "bonus", stored: "b", value: 7772 },
  { path: "profile.pin", stored: "profile.pin", value: 7773 },
  { path: "profile.bank.code", stored: "profile.k.c", value: 7774 },
  { path: "jobs.rate", stored: "work.r", value: 7775 },
];

export const storedRow = () => ({
  _id: ID,
  name: "ann",
  team_id: TEAM_ID,
  salary: 7771,
  b: 7772,
  profile: { bio: "hi", pin: 7773, k: { name: "north", c: 7774 } },
  work: [
    { title: "cook", r: 7775 },
    { title: "clerk", r: 7776 },
  ],
});

/** `levels` is the `read` and `write` of every guarded place. */
export function defineStaff(levels, options = {}) {
  const guarded = { type: Number, ...levels };

  class Person extends Model.define(
    "people",
    {
      name: String,
      notes: Object,
      team_id: ObjectId,
      salary: guarded,
      bonus: { ...guarded, as: "b" },
      profile: { bio: String, pin: guarded, bank: { type: { name: String, code: { ...guarded, as: "c" } }, as: "k" } },
      jobs: { type: [{ title: String, rate: { ...guarded, as: "r" } }], as: "work" },
    },
    options,
  ) {
    get team() {
      return belongsTo(this, Team, "team_id");
    }
  }
  Person.virtual("pay", {
    needs: ["salary", "bonus", "profile", "jobs"],
    get() {
      return [this.salary, this._.bonus, this.profile, this.jobs];
    },
  });

  class Team extends Model.define("teams", { name: String }) {
    get people() {
      return hasMany(this, Person, "team_id");
    }
  }
  return { Person, Team };
}

/** The guarded values that can be seen in a result, however deep they lie. */
export function guardedIn(result) {
  const text = `${inspect(result, { depth: null, showHidden: true })} ${JSON.stringify(result)}`;
  return PLACES.map(({ value }) => value).filter((value) => new RegExp(`\\b${value}\\b`).test(text));
}

export const ALL_GUARDED = PLACES.map(({ value }) => value);

export function refused(work, message?) {
  return assert.rejects(
    async () => work(),
    (error) => (assert.ok(error instanceof AccessError, `${message}: ${error}`), guardedIn(error).length === 0),
    message,
  );
}
