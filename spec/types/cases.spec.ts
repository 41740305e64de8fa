// Every file in cases/ is compiled and never run. A right call must compile, and a wrong one has `@ts-expect-error`.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CASES, COMPILE_TIMEOUT, declarationErrors, errorsIn, measure, userProgram } from "./compiler";

const names = readdirSync(CASES).filter((name) => name.endsWith(".ts"));

describe("types", function () {
  this.timeout(COMPILE_TIMEOUT);
  // The program goes before the next is made, since two would not fit in a worker's heap.
  describe("in one program", () => {
    let program;
    before(() => void (program = userProgram(names.map((name) => join(CASES, name)))));
    after(() => void (program = undefined));

    for (const name of names) {
      it(`hold for cases/${name}`, () => {
        const errors = errorsIn(program, join(CASES, name));
        if (errors.length > 0) assert.fail(`\n${errors.join("\n")}`);
      });
    }
  });

  it("take a parser's optional values under the options of tsc --init", () => {
    const path = join(CASES, "parsed-input.ts");
    const options = { exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true };
    assert.deepEqual(errorsIn(userProgram([path], undefined, options), path), []);
  });

  it("can be named in the declaration files of a package that exports models, scopes and rows", () => {
    assert.deepEqual(declarationErrors(names.filter((name) => /^(site|model-|own-)/.test(name))), []);
  });

  it("are checked by a compiler that reports a wrong call, and a right one marked as wrong", () => {
    const { errors } = measure(`import { connect } from "poutine";
      const posts = connect().collection<{ title: string }>("posts");
      posts.asc("titel");
      // @ts-expect-error
      posts.asc("title");`);
    assert.equal(errors.length, 2);
    assert.match(errors.join("\n"), /measured\.ts:3: .*"titel"/);
    assert.match(errors.join("\n"), /measured\.ts:4: Unused '@ts-expect-error'/);
  });
});
