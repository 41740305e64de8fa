import assert from "node:assert/strict";
import { COMPILE_TIMEOUT } from "../compiler";
import { Editor } from "./editor";
import { exampleErrors, openExamples } from "./examples";
import { hoversIn, openMembers, silentHovers } from "./hovers";
import { missingComments, publicMembers } from "./surface";

function assertNone(faults) {
  if (faults.length > 0) assert.fail(`\n${faults.join("\n")}`);
}

describe("the installed package, in an editor", function () {
  this.timeout(COMPILE_TIMEOUT);
  let editor, members, examples, membersFile;

  before(() => {
    editor = new Editor();
    members = publicMembers(editor);
    membersFile = openMembers(editor);
    examples = openExamples(editor, members);
  });
  after(() => void (editor = undefined));

  it("has a comment on every public member, and an example on every call", function () {
    this.test!.title += `: ${members.length} members, ${members.filter(({ isCall }) => isCall).length} calls`;
    assertNone(missingComments(members));
    assert.ok(members.length > 600, `Only ${members.length} members were found.`);
  });

  it("has examples that compile strictly", function () {
    this.test!.title += `: ${examples.length}`;
    assertNone([...editor.errorsIn("values.mts"), ...exampleErrors(editor, examples)]);
  });

  it("shows them on hover, for each member of a model, an instance, a scope and the rest", function () {
    const hovers = hoversIn(editor, [membersFile]);
    this.test!.title += `: ${hovers.length}`;
    assertNone([...editor.errorsIn(membersFile), ...silentHovers(hovers)]);
    const textOf = (use) => hovers.find((hover) => hover.use === use)?.text;
    assert.match(textOf("the.Post.create"), /^Makes an instance of the values/);
    assert.match(textOf("the.post.save"), /^Validates the instance and stores it/);
    assert.match(textOf("the.posts.insert"), /^Inserts one row or several/);
  });

  it("shows them on hover in a call, whichever overload it takes", function () {
    const hovers = hoversIn(
      editor,
      examples.map(({ file }) => file),
    );
    this.test!.title += `: ${hovers.length}`;
    assertNone(silentHovers(hovers));
    const textOf = (use) => hovers.find((hover) => hover.use === use)?.text;
    assert.match(textOf("Post.last"), /^Loads the last instance/);
    assert.match(textOf("Post.purge"), /^Removes the soft-deleted rows/);
    assert.match(textOf("User.after"), /^Adds a hook that runs after/);
  });

  it("is checked by specs that report a missing comment or example, and an example that does not compile", () => {
    const [index] = editor.program
      .getSourceFiles()
      .filter((file) => /poutine\/dist\/index\.d\.ts$/.test(file.fileName));
    const fenced = (code) => `@example\n * \`\`\`ts\n * ${code}\n * \`\`\`\n`;
    editor.write(
      editor.nameOfFile(index),
      `${index.text}
      interface FryOptions { degrees?: number }
      interface Fryer {
        /** Fries. */
        fry(options?: FryOptions): void;
        /** Drains.\n * ${fenced("fryer.drain(1);")} */
        drain(): void;
        /** Salts.\n * @example fryer.salt() */
        salt(): void;
      }
      /** A fryer. */
      export declare const fryer: Fryer;`,
    );
    const added = publicMembers(editor).filter(({ name }) => /^fry/i.test(name));
    assert.deepEqual(missingComments(added), ["Fryer.fry has no example", "FryOptions.degrees has no comment"]);
    const wrong = openExamples(editor, added);
    editor.write("fries.mts", `import { fryer } from "poutine"; fryer.fry();`);
    assert.deepEqual(exampleErrors(editor, wrong), [
      "The example of Fryer.drain: Expected 0 arguments, but got 1.",
      "The example of Fryer.salt: it is not one ```ts block",
    ]);
    assert.deepEqual(silentHovers(hoversIn(editor, ["fries.mts"])), ["fryer.fry shows no example"]);
  });
});
