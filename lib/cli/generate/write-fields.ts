import type { Class, Declaration, Field, Shape, Type } from "./description";
import { type Entry, type Group, type Layout, listOf, objectOf } from "./layout";
import { literal, propertyName } from "./literals";

const IMPORTED = ["ObjectId", "Decimal128", "Double", "Int32", "UUID"];

export interface Context {
  /** Collects the names that the file needs from Poutine. */
  readonly imports: Set<string>;
  nameOf(described: Class): string;
}

export function shapeLayout({ fields, refusesId }: Shape, context: Context, isTall = false): Group {
  const entries = fields.map((field) => fieldEntry(field, context));
  return objectOf(refusesId ? [{ label: "_id: ", value: "false" }, ...entries] : entries, isTall);
}

function fieldEntry({ name, key, type, options, notes, remark }: Field, context: Context): Entry {
  const all = name === key ? options : { as: key, ...options };
  // Beside a bare `type: String`, the other fields would be read as options.
  const needsOptions = name === "type" || (type.kind === "object" && !type.implied);
  return {
    label: `${propertyName(name)}: `,
    value: declarationLayout({ type, options: all }, context, needsOptions),
    comments: [...(remark ? [remark] : []), ...notes.map((note) => `TODO: ${note}`)],
  };
}

function declarationLayout({ type, options }: Declaration, context: Context, needsOptions = false): Layout {
  const entries: Entry[] = Object.entries(options).map(([name, value]) => ({
    label: `${name}: `,
    value: literal(value, context.imports),
  }));
  if (type.kind === "map") {
    const isSubdocument = type.item.type.kind === "object";
    entries.unshift({ label: "of: ", value: declarationLayout(type.item, context, isSubdocument) });
  }
  const value = typeLayout(type, context);
  return entries.length > 0 || needsOptions ? objectOf([{ label: "type: ", value }, ...entries]) : value;
}

function typeLayout(type: Type, context: Context): Layout {
  switch (type.kind) {
    case "scalar":
      if (IMPORTED.includes(type.name)) context.imports.add(type.name);
      return type.name;
    case "array": {
      const item = declarationLayout(type.item, context);
      return item === "Object" ? "Array" : listOf([item]);
    }
    case "map":
      return "Map";
    case "object":
      return shapeLayout(type, context);
    case "embedded":
      return context.nameOf(type.base);
  }
}
