// A program that is bundled and minified. Inside a function, a minifier gives every class the same short name.
import * as poutine from "poutine";

const { configure, connect, DBRef, disconnect, loadModels, Model, persist } = poutine;
const calls = [];

function author() {
  class Author extends Model.define("people", { name: { type: String, required: true } }, { name: "Author" }) {}
  Author.before("insert", () => void calls.push("author"));
  return Author;
}

function editor() {
  class Editor extends Model.define("people", { name: String }, { name: "Editor" }) {}
  Editor.before("insert", () => void calls.push("editor"));
  return Editor;
}

/** The same model as another chunk has it, under another short name. */
function authorAgain(first, second) {
  class Author extends Model.define("people", { name: { type: String, required: true } }, { name: "Author" }) {}
  Author.before("insert", () => void calls.push(first + second));
  return Author;
}

function note() {
  class Note {}
  return persist(Note, { collection: "notes", name: "Note" });
}

async function main() {
  configure(`{ app: { uri: "\${BUNDLED_URI}", pool: 1, acquireTimeout: 200 } }`);
  const db = connect();
  const [First, Editor] = [author(), editor()];
  await First.create({ name: "a" });
  const together = calls.splice(0);
  const Author = authorAgain("author", " again");
  const made = await Author.create({ name: "b" });

  const Note = note();
  await db.save(Object.assign(new Note(), { by: made }));
  const stored = await db.find("notes").one();
  const underClassName = new DBRef("people", made._id, undefined, { _class_name: Author.name });
  await db.update("notes", stored._id, { $set: { old: underClassName } });
  const { by, old } = await db.find(Note).one();

  const holder = connect();
  const end = holder.begin();
  await holder.count("people");
  const waited = await db.count("people").catch((error) => error.name);
  await end();

  const errors = Object.keys(poutine).filter((name) => name.endsWith("Error"));
  return {
    minified: { alike: First.name === Editor.name, apart: First.name !== Author.name },
    hooks: [together, calls.sort()],
    reference: [stored.by.fields._class_name, by instanceof Author, old instanceof Author],
    errors: [await Author.create({}).catch((error) => error.name), waited],
    misnamed: errors.filter((name) => new poutine[name]("", {}).name !== name),
    yaml: await loadModels("models")
      .Mouse.create({ age: "2" })
      .then(() => db.find("mice").map("age")),
  };
}

main()
  .then((found) => console.log(JSON.stringify(found)))
  .finally(() => disconnect());
