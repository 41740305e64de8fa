// It fails on purpose: Vitest makes its diff only when it reports, and from copies of the instances.
import { Model } from "poutine";
import { expect, test } from "vitest";

const User = Model.define("users", { name: String, pin: { type: String, hidden: true } });
const [curds, gravy] = ["Curds", "Gravy"].map((name) => new User({ name, pin: ["hu", "sh"].join("") }));

test("two instances", () => expect(curds).toEqual(gravy));
test("an instance and an object", () => expect(curds).toEqual({ name: "Fries" }));
test("a part of an instance", () => expect(curds).toMatchObject({ name: "Cheese" }));
