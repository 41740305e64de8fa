import assert from "node:assert/strict";
import fc from "fast-check";
import { connect, Decimal128, Model } from "../../lib";
import { serverPattern } from "../../lib/schema/server-pattern";
import { useDatabase } from "../support";

describe("a validator never refuses what its model accepts", () => {
  const test = useDatabase();

  async function synced(field) {
    const Row = Model.define("rows", { value: field });
    await connect().sync([Row], { validators: true });
    assert.deepEqual(await connect().sync([Row], { validators: true }), []);
    return Row;
  }

  /** Each pattern, what both must accept, and what both must refuse. */
  const PATTERNS: [RegExp, string[], string[]][] = [
    [/^\S+\s\S+$/, ["a\u00a0b", "a\ufeffb", "😀 é"], ["ab", "a b c", "a\u00a0b c", "a b\n"]],
    [/^[^\S]$/, ["\u2003"], ["a"]],
    [/^\S$/u, ["\u0085", "😀"], ["\u3000", "😀😀"]],
    [/^.{2}$/, ["😀", "ab"], ["a", "a\r"]],
    [/^[^<>]*$/, ["😀", "\0"], ["<😀"]],
    [/^b$/m, ["a\rb\u2028c"], ["ab"]],
    [/^(?!a$)/, ["a\n"], ["a"]],
    [/^[^k]$/i, ["\u212a"], ["K"]],
    [/^[^\v]$/, ["\n"], ["\v"]],
    [new RegExp("^\\h\\A\\Z\\e[[:alpha:]]x{,2}$"), ["hAZea]x{,2}"], ["a"]],
    [/^\u00e9\x41\cJ\p{Script=Greek}[^]$/u, ["éA\nλ\n"], ["éA\nl\n"]],
    [/\B(?!.\b)/u, ["😀1"], ["a"]],
    [/b/y, ["ba"], ["ab"]],
    [/^(?<word>\w|-)+$/, ["a-".repeat(50_000)], ["a b"]],
    [/^(((a?)+b?)+c?)*$/, [100, 300, 1000].map((length) => "c".repeat(length)), ["d"]],
    [/^(a)?\1b$/, ["b"], []],
    [/(?<=a+)b/, ["aab"], []],
    [/^(?:\S\s){0,500}$/, ["a "], []],
    [/^a{0,70000}$/, ["a"], []],
    [/^[\ud800-\udbff]/, ["😀", "\ud800"], []],
  ];
  for (const [match, accepted, refused] of PATTERNS) {
    it(`with match: ${match}`, async () => {
      const Row = await synced({ type: String, match });
      for (const value of accepted) await Row.create({ value });
      for (const value of refused) {
        await assert.rejects(Row.create({ value }), { code: "VALIDATION" });
        await assert.rejects(test.native.collection("rows").insertOne({ value }), { code: 121 }, JSON.stringify(value));
      }
    });
  }

  it("with the bounds of a decimal", async () => {
    const Row = await synced({ type: Decimal128, min: 0.1, max: 0.3 });
    for (const value of ["0.1", "0.3", "0.099999999999999999999"]) await Row.create({ value });
    for (const value of ["0.0999999", "0.3000001"])
      await assert.rejects(test.native.collection("rows").insertOne({ value: new Decimal128(value) }), { code: 121 });
  });

  it("with an enum of values that are equal to the server", async () => {
    const Row = await synced({ type: Decimal128, enum: ["1.0", "1.00", "10"] });
    for (const value of ["1.0", "1.00", "10"]) await Row.create({ value });
  });

  it("with an enum of objects whose fields are stored under other names", async () => {
    const Row = await synced({ type: { width: { type: Number, as: "w" } }, enum: [{ width: 1 }] });
    await Row.create({ value: { width: 1 } });
    await assert.rejects(test.native.collection("rows").insertOne({ value: { w: 2 } }), { code: 121 });
  });

  it("with random patterns, which the server reads as JavaScript does", async () => {
    const atom = fc.constantFrom(
      ..."a k é . \\s \\S \\w \\W \\d \\D [^a] [\\s\\d] [^\\Sa] [a-z] \\n \\v 😀 [^]".split(" "),
    );
    const count = fc.constantFrom("", "", "", "*", "+", "?", "{2}", "{1,2}?");
    const { sequence } = fc.letrec((tie) => ({
      sequence: fc.array(tie("part"), { minLength: 1, maxLength: 3 }).map((parts) => parts.join("")),
      part: fc.oneof(
        { maxDepth: 2 },
        { arbitrary: fc.tuple(atom, count).map((parts) => parts.join("")), weight: 3 },
        fc.constantFrom("^", "$", "\\b", "\\B"),
        fc.tuple(tie("sequence"), tie("sequence"), count).map(([left, right, times]) => `(${left}|${right})${times}`),
        fc.tuple(fc.constantFrom("=", "!"), tie("sequence")).map(([sign, inner]) => `(?${sign}${inner})`),
      ),
    }));
    const pattern = fc
      .tuple(sequence, fc.boolean(), fc.subarray([..."imsu"]))
      .map(([source, whole, flags]) => new RegExp(whole ? `^${source}$` : source, flags.join("")));
    const unit = fc.constantFrom(..."aAkK\u212aéÉ1 \u00a0\u0085\n\r\v\u2028😀\0");
    const texts = fc.sample(fc.string({ unit, maxLength: 4 }), { seed: 1, numRuns: 300 });
    const rows = test.native.collection("rows");
    await rows.insertMany(texts.map((text, _id) => ({ _id, text })));
    let compared = 0;
    const property = fc.asyncProperty(pattern, async (match) => {
      const written = serverPattern(match);
      if (written === undefined) return;
      compared++;
      const taken = new Set(
        await rows.distinct("_id", { $jsonSchema: { properties: { text: { pattern: written } } } }),
      );
      for (const [place, text] of texts.entries()) {
        const matches = text.search(match) >= 0;
        if (matches || !text.includes("😀")) assert.equal(taken.has(place), matches, JSON.stringify(text));
      }
    });
    await fc.assert(property, { seed: 13, numRuns: 120 });
    assert.ok(compared > 80, `Only ${compared} patterns were installed.`);
  });
});
