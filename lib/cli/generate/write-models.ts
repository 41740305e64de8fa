// Turns descriptions into the text of files: one for each model, and an index.

import type { Class, Field, ModelClass, Relation, Type } from "./description";
import { commentLines, type Layout, linesOf, listOf, objectOf, printable } from "./layout";
import { isIdentifier, literal, propertyName, quoted } from "./literals";
import { className, fileName } from "./names";
import { type Context, shapeLayout } from "./write-fields";

/** Something that was not carried over as it is. */
export interface Note {
  /** A class, the path of a field in it, a collection or a file. */
  readonly where: string;
  readonly note: string;
}

export interface Generated {
  /** The text of each file, by its name. */
  readonly files: Record<string, string>;
  /** The classes that have a collection. */
  readonly models: string[];
  readonly notes: Note[];
}

type Homes = ReadonlyMap<Class, { readonly name: string; readonly file: string }>;

export function writeModels(models: readonly ModelClass[]): Generated {
  const homes = homesOf(models);
  const homeOf = (one: Class): { name: string; file: string } => homes.get(one) as { name: string; file: string };
  const files: Record<string, string> = {};
  const index: string[] = [];
  const notes: Note[] = [];
  for (const model of models.toSorted((one, other) => (homeOf(one).file < homeOf(other).file ? -1 : 1))) {
    const { file } = homeOf(model);
    const classes = classesOf(model);
    files[`${file}.ts`] = fileText(model, homeOf);
    const names = classes.map((one) => homeOf(one).name);
    index.push(...linesOf(namesLayout(names), "export ", ` from "./${file}.js";`));
    notes.push(...classes.flatMap((one) => notesOf(one, homeOf(one).name)));
  }
  files["index.ts"] = `${index.join("\n")}\n`;
  return { files, notes, models: models.flatMap(familyOf).map((one) => homeOf(one).name) };
}

const familyOf = (base: Class): Class[] => [base, ...base.variants];

/** Each class comes after those that it needs. Variants share their base's file, which a circle of imports cannot reorder. */
function classesOf(base: Class): Class[] {
  const within = (type: Type): Class[] => {
    if (type.kind === "embedded") return classesOf(type.base);
    if (type.kind === "object") return type.fields.flatMap((field) => within(field.type));
    return type.kind === "scalar" ? [] : within(type.item.type);
  };
  return familyOf(base).flatMap((one) => [...one.fields.flatMap(({ type }) => within(type)), one]);
}

function homesOf(models: readonly ModelClass[]): Homes {
  const names = new Map<Class, string>();
  const [classNames, fileNames] = [new Set<string>(), new Set<string>()];
  // Models choose first, so that an embedded class never takes a model's name.
  for (const one of new Set([...models.flatMap(familyOf), ...models.flatMap(classesOf)])) {
    const name = className(one.name, classNames);
    names.set(one, name);
    classNames.add(name);
  }
  return new Map(
    models.flatMap((model) => {
      const file = fileName(String(names.get(model)), fileNames);
      fileNames.add(file);
      return classesOf(model).map((one) => [one, { name: String(names.get(one)), file }]);
    }),
  );
}

function notesOf({ notes, fields }: Class, where: string): Note[] {
  const inType = (type: Type, path: string): Note[] => {
    if (type.kind === "object") return type.fields.flatMap((field) => inField(field, path));
    return type.kind === "array" || type.kind === "map" ? inType(type.item.type, path) : [];
  };
  const inField = (field: Field, holder: string): Note[] => {
    const path = `${holder}.${printable(field.key)}`;
    return [...field.notes.map((note) => ({ where: path, note })), ...inType(field.type, path)];
  };
  return [...fields.flatMap((field) => inField(field, where)), ...notes.map((note) => ({ where, note }))];
}

function fileText(model: ModelClass, homeOf: (one: Class) => { name: string; file: string }): string {
  const others = new Map<string, Set<string>>();
  const context: Context = {
    imports: new Set(["Model"]),
    nameOf(one) {
      const { name, file } = homeOf(one);
      if (file !== homeOf(model).file) others.set(file, (others.get(file) ?? new Set<string>()).add(name));
      return name;
    },
  };
  const classes = classesOf(model);
  const blocks = classes.map((one) => {
    const base = classes.find(({ variants }) => variants.includes(one));
    const call = base ? `${context.nameOf(base)}.extend` : one === model ? "Model.define" : "Model.embedded";
    return classLines(one, call, one === model ? [quoted(model.collection)] : [], context);
  });
  const sources = [...others].map(([file, names]) => [`./${file}.js`, names] as const).sort();
  const imports = [["poutine", context.imports] as const, ...sources].flatMap(([from, names]) =>
    linesOf(namesLayout([...names]), "import ", ` from "${from}";`),
  );
  return `${[imports, ...blocks].map((lines) => lines.join("\n")).join("\n\n")}\n`;
}

function namesLayout(names: readonly string[]): Layout {
  return objectOf(names.toSorted((one, other) => one.localeCompare(other, "en")).map((value) => ({ value })));
}

function classLines(described: Class, call: string, leading: string[], context: Context): string[] {
  const { mark, relations, notes, options, fields } = described;
  const members = [
    mark === undefined ? [] : ["  static {", `    this.variant(${quoted(mark)});`, "  }"],
    ...relations.map((relation) => relationLines(relation, context)),
    commentLines(
      notes.map((note) => `TODO: ${note}`),
      "  ",
    ),
  ].filter((lines) => lines.length > 0);
  const body = members.flatMap((lines, place) => (place > 0 ? ["", ...lines] : lines));

  const start = `export class ${context.nameOf(described)} extends ${call}(`;
  const end = body.length > 0 ? ") {" : ") {}";
  const shape = shapeLayout(described, context, fields.length > 1);
  const head =
    Object.keys(options).length > 0
      ? linesOf(listOf([...leading, shape, literal(options, context.imports)], start, end))
      : linesOf(shape, start + leading.map((text) => `${text}, `).join(""), end);
  return body.length > 0 ? [...head, ...body, "}"] : head;
}

function relationLines({ name, call, target, key, options, narrowing = [] }: Relation, context: Context): string[] {
  context.imports.add(call);
  const choice = ([value, one]: [string, Class]): { value: string } => {
    const named = context.nameOf(one);
    return { value: value === named ? named : `${propertyName(value)}: ${named}` };
  };
  const models = "fields" in target ? context.nameOf(target) : objectOf([...target].map(choice));
  const args = ["this", models, quoted(key), ...(options ? [literal(options, context.imports)] : [])];
  const calls = narrowing.map(([method, value]) => listOf([literal(value, context.imports)], `.${method}(`, ")"));
  const parts = [listOf(args, `return ${call}(`, ")"), ...calls].map((layout, place, all) =>
    linesOf(layout, "", place === all.length - 1 ? ";" : "", place > 0 ? "      " : "    "),
  );
  const joined = `    ${parts.flatMap((lines) => lines.map((line) => line.trim())).join("")}`;
  const fits = parts.every((lines) => lines.length === 1) && joined.length <= 120;
  // A relation that has its key's name takes the place of that field's property.
  const getter = call === "belongsTo" && name === key ? "override get" : "get";
  return [`  ${getter} ${isIdentifier(name) ? name : quoted(name)}() {`, ...(fits ? [joined] : parts.flat()), "  }"];
}
