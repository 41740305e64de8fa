// The calls that a class has only with an option, so that other classes may have members of their own by these names.

import { collectionAt } from "../database/collection";
import { Definition } from "../record/definition/definition";
import { definitionOfClass } from "../record/definition/targets";
import { defineMethod } from "../values/objects";
import { placeField } from "./declare";
import { addVariant } from "./variants";

const SOFT_DELETE_CALLS = ["withDeleted", "onlyDeleted", "undelete", "purge"] as const;

export function addOptionalStatics(type: object, option: "softDelete" | "discriminator"): void {
  if (option === "discriminator") return defineMethod(type, "variant", declareVariant);
  for (const name of SOFT_DELETE_CALLS.filter((one) => !(one in type)))
    defineMethod(type, name, (model, args) =>
      collectionAt((definitionOfClass(model) as Definition).source)[name](...args),
    );
}

function declareVariant(type: object, [mark]: unknown[]): object {
  const definition = definitionOfClass(type) as Definition;
  placeField(definition, addVariant(definition, mark));
  return type;
}
