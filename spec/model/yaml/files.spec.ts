import assert from "node:assert/strict";
import { join } from "node:path";
import { loadModels } from "../../../lib";
import { folderWith, useDatabase } from "../../support";
import { assertRefused, load } from "./helpers";

const TEXT = `meta: { name: café }
keys:
  spécialité: { type: string, default: crème brûlée }
  seats:
    type: integer
    default: 12
`;
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("YAML model files", () => {
  useDatabase();

  const SAVED = {
    "as UTF-8": TEXT,
    "with a byte-order mark": `\uFEFF${TEXT}`,
    "as UTF-16 LE": utf16(`\uFEFF${TEXT}`),
    "as UTF-16 BE": utf16(`\uFEFF${TEXT}`).swap16(),
    "as UTF-16 with no mark": utf16(TEXT),
    "with CRLF": TEXT.replaceAll("\n", "\r\n"),
    "with CR": TEXT.replaceAll("\n", "\r"),
    "with comments": `# Modèle\n${TEXT.replaceAll("\n", " # note\n")}`,
    "with document markers": `---\n${TEXT}...\n`,
    "with a closing ---": `---\n${TEXT}---\n`,
    "with a decomposed accent in its name": TEXT.replace("café", "cafe\u0301"),
    "with an anchor and a merge": TEXT.replace("type: integer", "<<: &whole { type: integer, default: 1 }"),
  };
  for (const [how, content] of Object.entries(SAVED)) {
    it(`reads a file saved ${how}`, () => {
      const { Café } = load({ "a.yaml": content });
      const { _id, ...values } = new Café()._;
      assert.deepEqual(values, { spécialité: "crème brûlée", seats: 12 });
    });
  }

  const key = (text) => `meta: { name: book }\nkeys:\n  title: string\n  ${text}\n`;
  const scope = (text) => `keys:\n  title: string\nscopes:\n  ${text}\n`;
  const REFUSED = [
    [key("n: { type: integr }"), 4, 'Unknown type "integr". Did you mean "integer"?'],
    [key("n:\n    type: integer\n    read: amdin"), 6, 'Unknown level "amdin". Did you mean "admin"?'],
    [key("n: { write: 3 }"), 4, 'Unknown level "3"'],
    [key("n:\n    defualt: 1"), 5, 'Unknown key "defualt". Did you mean "default"?'],
    [key("n: { validate: f }"), 4, 'Unknown key "validate"'],
    [key("n: { required: yes }"), 4, "required"],
    [key("n:\n    type: integer\n    default: many"), 6, 'The default of "n" must be a whole number'],
    [key("n: { type: integer, default: 9007199254740993 }"), 4, "9007199254740993"],
    [key("n: [a]"), 4, "must be a mapping"],
    [key("n: { tags: [1] }"), 4, "must be a list of names"],
    [key("title: string"), 4, "is there twice"],
    [key("save: string"), 4, '"save"'],
    [key("__proto__: string"), 4, "cannot have a field"],
    [key("n: *nothing"), 4, "No anchor"],
    [key("n: { default: {{ now }} }"), 4, "A key must be plain text"],
    [key("n: { default: !!js/function 'process.exit()' }"), 4, "js/function"],
    [key("n: &self { default: *self }"), 4, "refers to itself"],
    [key("\u00a0\u00a0n: string"), 4, "no-break space"],
    [key("n: { type: string, default: “new” }"), 4, "curly quotes"],
    [key(`${"n".repeat(300)}: string`), 4, "longer than 255"],
    ["keys:\n\tn: string\n", 2, "Tabs"],
    ["meta: { name: book }\nkyes: {}\n", 2, 'Did you mean "keys"?'],
    ["meta:\n  type: view\n", 2, 'Unknown type "view"'],
    ["meta:\n  name: 1\n", 2, "A model's name"],
    ["meta:\n  collection: a$b\n", 2, "A collection's name"],
    ["keys: {}\n---\nkeys: {}\n", 2, "one model"],
    ["# nothing yet\n", 1, "empty"],
    ["```yaml\nkeys:\n```\n", 1, "Markdown code fence"],
    ["meta:\n  name:\u00a0book\n", 2, "needs a plain space"],
    [`keys: { ${Array.from({ length: 1001 }, (_, n) => `k${n}`)} }`, 1, "at most 1000 keys"],
    ["- a\n", 1, "must be a mapping"],
    [`${key("")}accessor: [title]\n`, 5, "is a key too"],
    [`${key("")}many: [boks]\n`, 5, 'Did you mean "books"?'],
    [`${key("")}many: [books]\n`, 5, "needs the key book_id"],
    [key("book_id: object_id\n  book: string"), 4, 'the relation "book"'],
    [scope("count: { title: a }"), 4, '"count"'],
    [scope("odd: { $or: [{ $where: 'true' }] }"), 4, "code for the server"],
    [scope("by: { params: [user], title: usr.name }"), 4, '"user" is listed twice, or is never used'],
  ] as const;
  for (const [content, line, message] of REFUSED)
    it(`names the file and line: ${message}`, () =>
      assertRefused({ "book.yml": content }, `book.yml:${line}:`, message));

  it("names a code page as the cause", () => {
    assertRefused({ "a.yml": Buffer.from(TEXT, "latin1") }, "a.yml", "line 1", "Save it as UTF-8");
  });

  it("refuses a file that is too large, too deep, or grows through aliases", () => {
    const doubled = Array.from({ length: 60 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join("\n");
    assertRefused({ "a.yml": `#${"x".repeat(1024 * 1024)}` }, "a.yml", "1 MB");
    assertRefused({ "a.yml": `a0: &a0 [1]\n${doubled}` }, "a.yml", "aliases are expanded");
    assertRefused({ "a.yml": `a: &a ${"x".repeat(100_000)}\nb: [${"*a,".repeat(99)}]` }, "aliases are expanded");
    assertRefused({ "a.yml": `a: [${"1,".repeat(400_000)}]` }, "a.yml:1:", "more than 50000 YAML tokens");
    assertRefused({ "a.yml": `a: ${"[".repeat(900_000)}` }, "a.yml:1:", "100 levels");
    assertRefused({ "a.yml": `a: ${"[".repeat(5000)}${"]".repeat(5000)}` }, "a.yml:1:", "100 levels");
    assertRefused({ "a.yml": "]".repeat(900_000) }, "a.yml:1:", "Unexpected");
    assertRefused({ "a.yml": "- ".repeat(5000) }, "a.yml:1:", "100 levels");
  });

  it("names a model after its file, and passes over other files", () => {
    const models = load({ "blog-post.YML": "keys:", "._blog-post.yml": "\0", "notes.txt": "", "old/a.yml": "" });
    assert.deepEqual(Object.keys(models), ["BlogPost"]);
  });

  it("explains a bad folder, option or pair of files", () => {
    const folder = folderWith({ "a.txt": "" });
    assert.throws(() => loadModels(folder), /has no .yml or .yaml file/);
    assert.throws(() => loadModels(join(folder, "a.txt")), /It is a file/);
    assert.throws(() => loadModels(join(folder, "none")), /Check the path/);
    assert.throws(() => loadModels(undefined), /takes the path of a folder/);
    assert.throws(() => loadModels(folder, { timestamp: true }), /timestamp/);
    assertRefused({ "a.yml": "meta: { name: book }", "book.yml": "keys:" }, "book.yml:1:", "a.yml too");
  });
});
