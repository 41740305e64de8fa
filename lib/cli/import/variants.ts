// Turns discriminators into variants, for models and for sub-documents.

import { isDeepStrictEqual } from "node:util";
import { type Class, type Field, scalar } from "../generate/description";
import { quoted } from "../generate/literals";
import type { Schema } from "./mongoose";

interface Discriminated {
  readonly name: string;
  readonly schema: Schema;
  /** With the inherited ones, as `notes` is. */
  readonly fields: Field[];
  readonly notes: string[];
}

/** Gives a base its variants, each with only what it adds. Returns them by their schemas. */
export function addVariants(base: Class, schema: Schema, all: readonly Discriminated[]): Map<Schema, Class> {
  const added = new Map<Schema, Class>();
  const field = base.fields.find(({ key }) => key === schema.discriminatorMapping?.key);
  const isText = isDeepStrictEqual(field?.type, scalar("String"));
  const inherited = [...base.notes];
  for (const { name, schema: own, fields, notes } of all) {
    const mark = own.discriminatorMapping?.value;
    if (!isText || typeof mark !== "string" || mark === "") {
      base.notes.push(
        `The discriminator ${quoted(name)} was left out, since its value is not text in a top-level field.`,
      );
      continue;
    }
    const isOwn = (one: Field): boolean =>
      one.key !== field?.key && !base.fields.some((other) => isDeepStrictEqual(one, other));
    const variant = {
      name,
      mark,
      fields: fields.filter(isOwn),
      options: {},
      relations: [],
      variants: [],
      notes: notes.filter((note) => !inherited.includes(note)),
    };
    base.variants.push(variant);
    added.set(own, variant);
  }
  if (field && added.size > 0) declareDiscriminator(base, field);
  return added;
}

function declareDiscriminator(base: Class, field: Field): void {
  const { options, notes } = field;
  const marks = base.variants.map(({ mark }) => mark);
  base.options.discriminator = field.name;
  if (Array.isArray(options.enum)) options.enum = [...new Set([...options.enum, ...marks])];
  if (options.default !== undefined && (typeof options.default !== "string" || marks.includes(options.default))) {
    delete options.default;
    notes.push("The default was left out, since a discriminator's default can only be text that no variant has.");
  }
  if (Object.keys(options).length === 0 && notes.length === 0 && field.name === field.key)
    base.fields.splice(base.fields.indexOf(field), 1);
}
