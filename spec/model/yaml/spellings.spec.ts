import assert from "node:assert/strict";
import { assertRefused, load } from "./helpers";

describe("a YAML model, as people type it", () => {
  const file = (type: string, ...options: string[]) => ({
    "book.yml": ["keys:", "  a:", ...[`type: ${type}`, ...options].map((line) => `    ${line}`)].join("\n"),
  });
  const field = (type: string, ...options: string[]) => load(file(type, ...options)).Book.fields.a;

  it("may have lists without brackets", () => {
    assert.deepEqual(field("string", "tags: a, b").tags, ["a", "b"]);
    assert.deepEqual(field("string", 'tags: ["a, b"]').tags, ["a, b"]);
    assert.deepEqual(field("string", "enum: new, 2,").enum, ["new", "2"]);
    assert.deepEqual(field("integer", "enum: 1, 2").enum, [1, 2]);
    const { Book } = load({ "book.yml": "accessor: a, b\nscopes:\n  by:\n    params: x, y\n    _id: { $in: [x, y] }" });
    assert.deepEqual(Object.keys(Book.fields), ["_id", "a", "b"]);
    assert.throws(() => Book.by(), /by\(x, y\) takes 2/);
    assertRefused(file("string", "tags: a,, b"), "book.yml:4", "list of names");
  });

  it("may leave blank what restricts nothing", () => {
    const { desc, min, as, tags } = field("string", "desc:", "min:", 'as: ""', "tags:");
    assert.deepEqual([desc, min, as, tags], [undefined, undefined, undefined, undefined]);
    assert.ok(load({ "book.yml": "meta:\n  type:\n  desc:" }).Book);
    assertRefused(file("string", "read:"), "book.yml:4", "level");
    assertRefused(file("string", "hidden:"), "book.yml:4", "hidden");
  });

  it("may quote numbers and flags, and leave a description unquoted", () => {
    const { min, max, required, hidden, desc } = field(
      "float",
      'min: "1"',
      "max: '2.5'",
      'required: "true"',
      'hidden: "false"',
      "desc: 2024",
    );
    assert.deepEqual([min, max, required, hidden, desc], [1, 2.5, true, false, "2024"]);
    assertRefused(file("float", 'min: "1,5"'), "book.yml:4", "min");
  });
});
