import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support";
import { COMPILE_TIMEOUT, errorsIn, userProgram } from "../types/compiler";

describe("the examples", function () {
  this.timeout(COMPILE_TIMEOUT);

  it("are strict TypeScript", () => {
    const names = readdirSync(join(ROOT, "examples"), { recursive: true, encoding: "utf8" });
    const files = names.filter((name) => name.endsWith(".ts")).map((name) => join(ROOT, "examples", name));
    assert.ok(files.length > 0);
    const program = userProgram(files);
    assert.deepEqual(
      files.flatMap((file) => errorsIn(program, file)),
      [],
    );
  });
});
