// One signature serves a call's promise and callback forms, and `create` of one row and of many.
import { promisify } from "node:util";
import { expectTypeOf } from "expect-type";
import { connect, Model, type Callback, type Collection, type Document, type Stored, type UpdateResult } from "poutine";

class Plank extends Model.define("planks", { name: { type: String, required: true }, length: Number, call: String }) {}
const rows = connect().collection<{ name: string }>("rows");
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- as a request's body is typed
declare const body: any;

// A field may be named like a member of arrays or functions.
expectTypeOf(Plank.create({ name: "a", length: 1 })).toEqualTypeOf<Promise<Plank>>();
expectTypeOf(Plank.count({ length: 1, call: "a" })).toEqualTypeOf<Promise<number>>();
expectTypeOf(Plank.create([])).toEqualTypeOf<Promise<Plank[]>>();
expectTypeOf(Plank.create([{ name: "a" }] as const)).toEqualTypeOf<Promise<Plank[]>>();
expectTypeOf(Plank.create(body)).toEqualTypeOf<Promise<Plank>>();
Plank.create([{ name: "a" }], (_, made) => expectTypeOf(made).toEqualTypeOf<Plank[]>());
Plank.create({ name: "a" }, {}, (_, made) => expectTypeOf(made).toEqualTypeOf<Plank>());

declare const either: { name: string } | { name: string }[];
// @ts-expect-error the result would be neither
Plank.create(either);
declare const loose: Document | Document[];
Model.create(loose);

// Whatever a callback returns, the call gives nothing.
declare const counted: Callback<number>;
expectTypeOf(rows.count(counted)).toBeVoid();
expectTypeOf(rows.count(body, () => body)).toBeVoid();
expectTypeOf(rows.update({}, { $set: {} }, async () => {})).toBeVoid();
expectTypeOf(rows.update({}, { $set: {} }, body)).toEqualTypeOf<Promise<UpdateResult>>();
// @ts-expect-error it is given a number
rows.count({}, (_: unknown, count: string) => count);

// Code that is generic, or that takes the calls apart.
export const make = async <Values extends { name: string }>(values: Values[]) => (await Model.create(values))[0].id;
export const one = <T>(from: Collection<T>): Promise<Stored<T> | null> => from.one();
export const again = (...args: Parameters<typeof rows.count>): Promise<number> => rows.count(...args);
export const counter: { count(filter: { name: string }): Promise<number> } = rows;
export const promised = promisify((callback: Callback<number>) => rows.count(callback));
expectTypeOf<ReturnType<typeof rows.count>>().toEqualTypeOf<Promise<number>>();
