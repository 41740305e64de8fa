// What `import` reads of Mongoose 8 and 9. Mongoose is no dependency, so its own types are not at hand.

import type { Document } from "mongodb";

type Callable = (...args: unknown[]) => unknown;

export interface SchemaType {
  /** The type's name, such as "String" or "Embedded". */
  readonly instance?: string;
  readonly options: Document;
  readonly validators: Document[];
  readonly setters: Callable[];
  readonly getters: Callable[];
  readonly defaultValue?: unknown;
  readonly selected?: boolean;
  /** What `required` was given. */
  readonly originalRequiredValue?: unknown;
  /** Of a sub-document, or of an array of them. */
  readonly schema?: Schema;
  /** An array's item, in Mongoose 9 and in 8. */
  readonly embeddedSchemaType?: SchemaType;
  readonly $embeddedSchemaType?: SchemaType;
  readonly caster?: SchemaType;
  /** A Map's value. */
  readonly $__schemaType?: SchemaType;
  readonly $isMongooseArray?: boolean;
  readonly $isMongooseDocumentArray?: boolean;
  readonly $immutable?: unknown;
  cast(value: unknown): unknown;
}

type Hooks = Map<string, { readonly fn: Callable }[]>;

export interface Schema {
  readonly paths: Record<string, SchemaType>;
  readonly options: Document;
  readonly _userProvidedOptions?: Document;
  readonly aliases: Record<string, string>;
  readonly virtuals: Record<string, { readonly options?: Document; readonly getters: Callable[] }>;
  readonly methods: Document;
  readonly statics: Document;
  readonly query?: Document;
  readonly plugins: { readonly fn: Callable }[];
  readonly s: { readonly hooks: { readonly _pres: Hooks; readonly _posts: Hooks } };
  readonly childSchemas: { readonly schema: Schema }[];
  readonly $timestamps?: { readonly createdAt?: string | null; readonly updatedAt?: string | null };
  readonly discriminators?: Record<string, Schema>;
  readonly discriminatorMapping?: { readonly key: string; readonly value: unknown; readonly isRoot: boolean };
  readonly _searchIndexes?: unknown[];
  indexes(): [Document, Document][];
}

export interface Mongoose {
  readonly version: string;
  readonly options: Document;
  readonly connection: unknown;
  readonly Schema: new (fields: Document, options?: Document) => Schema;
  readonly Model: object;
}

/** A model, as `mongoose.model()` returns it. */
export interface MongooseModel {
  readonly modelName: string;
  /** Only a discriminator's model has this. */
  readonly baseModelName?: string;
  readonly schema: Schema;
  readonly collection: { readonly name: string };
  readonly db: { readonly models: Document };
  readonly base: Mongoose;
  readonly discriminators?: Record<string, MongooseModel>;
}

export function itemOf(array: SchemaType): SchemaType | undefined {
  return [array.embeddedSchemaType, array.$embeddedSchemaType, array.caster].find((one) => one?.validators);
}

/** Mongoose's own setters, getters and defaults by their source text, each with the option that it stands for. */
export type BuiltIns = ReadonlyMap<string, string>;

/** Mongoose marks none of those functions, so they are learnt from a schema that is made for the purpose. */
export function builtInsOf({ Schema }: Mongoose): BuiltIns {
  const { paths } = new Schema({
    text: String,
    fixed: { type: String, immutable: true },
    uuid: "UUID",
    list: [String],
    rows: [{ text: String }],
  });
  const found = new Map<string, string>();
  for (const option of ["trim", "lowercase", "uppercase"]) {
    (paths.text as Document)[option](true);
    found.set(String(paths.text.setters.at(-1)), option);
  }
  const own = [
    ...[...paths.fixed.setters, ...paths._id.setters].filter(({ name }) => /^(immutableSetter|resetId)$/.test(name)),
    ...paths.uuid.getters,
    ...[paths.list, paths.rows, paths._id].map(({ defaultValue }) => defaultValue),
  ];
  for (const one of own) found.set(String(one), "");
  return found;
}
