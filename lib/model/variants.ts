// The declarations of a discriminator and of a variant. Each returns the class's discriminator field.

import { ConfigError } from "../errors";
import { Definition } from "../record/definition/definition";
import { Variants } from "../record/definition/variants";
import { hasLevels } from "../schema/access/access";
import type { Field } from "../schema/field";
import { STRING } from "../schema/types/string";
import { describe } from "../values/objects";

export function startVariants(base: Definition, name: string): Field {
  // A variant that moves to another collection has its discriminator value as the default.
  const inherited = base.mark !== undefined && base.variants?.field.name === name ? base.variants.field : undefined;
  const declared = inherited ?? base.fields.named(name) ?? { ...STRING, name, key: name };
  const isFit =
    declared.kind === "string" &&
    !declared.custom &&
    declared.stored !== false &&
    declared.key !== "_id" &&
    !hasLevels(declared);
  if (!isFit) {
    throw new ConfigError(
      `The discriminator "${name}" of ${base.name} must be a stored String with no access level. Leave it out of the fields, or declare it so.`,
    );
  }
  if (declared.default !== undefined && typeof declared.default !== "string")
    throw new ConfigError(`The discriminator "${name}" of ${base.name} can only have a default that is text.`);
  base.variants = new Variants(base, { ...declared, checkEdit: undefined, immutable: base.isModel });
  base.isExtension = false;
  return base.variants.fieldFor(base.mark);
}

export function addVariant(variant: Definition, mark: unknown): Field {
  const { variants, parent, name } = variant;
  if (variants === undefined)
    throw new ConfigError(
      `${name} cannot be a variant, since its base has no discriminator. Give the base the option discriminator: "kind".`,
    );
  if (typeof mark !== "string" || mark === "")
    throw new ConfigError(
      `${name}.variant takes the mark of its rows, as in variant("click"), but got ${describe(mark)}.`,
    );
  if (variant.mark !== parent?.mark)
    throw new ConfigError(`${name} is the variant "${variant.mark}" already. Keep one mark.`);
  if (mark === variants.field.default)
    throw new ConfigError(
      `${name} cannot be the variant "${mark}", since that is the default, which the base's own rows get. Change one of them.`,
    );
  if (variants.field.enum?.includes(mark) === false)
    throw new ConfigError(
      `"${variants.field.name}" does not allow "${mark}", the mark of ${name}. Add it to the enum.`,
    );

  variants.add(mark, variant);
  for (const member of variant.family().filter((one) => one.mark === parent?.mark)) member.mark = mark;
  return variants.fieldFor(mark);
}
