import assert from "node:assert/strict";
import { COMPILE_TIMEOUT, measure } from "./compiler";

const BUDGET = 100_000;

/** No two share a field type or a query, so the compiler's caches cannot make forty cost what one does. */
const collection = (n: number) => `
  interface Row${n} {
    _id: ObjectId;
    name${n}: string;
    email: string;
    age?: number;
    active: boolean;
    status: "new${n}" | "done${n}";
    created_at: Date;
    tags: string[];
    address: { street${n}: string; city: string; geo: { lat${n}: number; lng: number } };
    orders: { sku${n}: string; quantity: number; price: number }[];
  }
  export async function query${n}(): Promise<string> {
    const rows = await db.collection<Row${n}>("rows${n}")
      .where({ "address.geo.lat${n}": { $gt: ${n} }, "orders.sku${n}": "a", status: "new${n}" })
      .fields("name${n}", "address.city")
      .desc("created_at")
      .all();
    return rows[0].name${n} + rows[0].address.city;
  }`;

describe("the cost of the types", function () {
  this.timeout(COMPILE_TIMEOUT);

  it(`is at most ${BUDGET} instantiations for forty collections with a dotted, projected query each`, function () {
    const { errors, instantiations } = measure(`
      import { connect, type ObjectId } from "poutine";
      const db = connect();
      ${Array.from({ length: 40 }, (_, n) => collection(n)).join("\n")}`);
    this.test!.title += `: ${instantiations}`;
    assert.deepEqual(errors, []);
    assert.ok(instantiations > 40 && instantiations <= BUDGET, `It is ${instantiations}.`);
  });
});
