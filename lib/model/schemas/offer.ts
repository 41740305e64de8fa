// Which top-level names a schema has, and why it refuses the others.

import { type Owner, ownerAt } from "../../behaviors/declarations";
import { derivedFields } from "../../behaviors/derived-fields";
import { tenancies } from "../../behaviors/tenants/tenant";
import { suggest } from "../../config/nearest";
import { ConfigError } from "../../errors";
import type { Definition } from "../../record/definition/definition";
import { anyWithin, asStored, type Field, takesObjectIds } from "../../schema/field";
import type { SchemaOptions, SchemaUse } from "../../types/model-schema";
import { classesOf, gettersIn, sentNames, settersOf } from "./members";

const KEPT = "is filled in by the server, so leave it out";
const HIDES = "has hidden values inside, which an update would erase, so leave it out";

/** It asks the model each time, since counters and variants may be declared after the schema is made. */
export class Offer {
  constructor(
    readonly definition: Definition,
    readonly use: SchemaUse,
    private readonly options: SchemaOptions,
  ) {}

  /** The classes that a value may stand for. A body chooses one only by a discriminator that it may set. */
  get classes(): Definition[] {
    const { definition, use } = this;
    const mark = definition.variants?.field.name;
    return use === "json" || (use === "create" && mark && this.isChosen(mark)) ? classesOf(definition) : [definition];
  }

  isChosen(name: string): boolean {
    const { pick, omit } = this.options;
    return (pick?.includes(name) ?? true) && !omit?.includes(name);
  }

  /** All the names that one of the classes has, chosen or not. */
  namesIn(member: Definition): string[] {
    return this.use === "json" ? sentNames(member) : [...member.fields.names, ...settersOf(member)];
  }

  offeredIn(member: Definition): string[] {
    return this.namesIn(member).filter((name) => this.refusalOf(member, name) === undefined);
  }

  /** For a name that the class has. */
  refusalOf(member: Definition, name: string): string | undefined {
    const field = this.use === "json" ? undefined : member.fields.named(name);
    return (field && this.#whyKept(member, field)) ?? (this.isChosen(name) ? undefined : "is not allowed here");
  }

  /** A misspelt name in `omit` would leave a field open. */
  checkNames(): void {
    const { definition, use, options } = this;
    const members = use === "update" ? [definition] : classesOf(definition);
    // A relation's getter may name a class that is not defined yet, so any getter passes here.
    const namesOf = (one: Definition): string[] => (use === "json" ? sentNames(one, gettersIn) : this.namesIn(one));
    const known = members.flatMap(namesOf);
    for (const option of ["pick", "omit"] as const) {
      for (const name of options[option] ?? []) {
        const where = `schemaOf(${definition.name}, "${use}") cannot ${option} "${name}"`;
        const field = definition.fields.named(name);
        if (!known.includes(name)) {
          const hint = suggest(name, known) || " Name a top-level field.";
          throw new ConfigError(`${where}, which ${field ? "is never in JSON. Leave it out." : `it lacks.${hint}`}`);
        }
        const why = option === "pick" && use !== "json" && field && this.#whyKept(definition, field);
        if (why) throw new ConfigError(`${where}, which ${why}.`);
      }
    }
  }

  #whyKept({ settings, target }: Definition, field: Field): string | undefined {
    const isUpdate = this.use === "update";
    if (field.key === "_id" && !isUpdate)
      return isGenerated(field) && !this.options.pick?.includes("_id") ? KEPT : undefined;
    const kept = settings.collection === undefined ? [] : keptKeys(ownerAt(target, target));
    if (field.automatic || kept.includes(field.key)) return KEPT;
    if (isUpdate && !this.options.pick?.includes(field.name) && hidesInside(field)) return HIDES;
    return isUpdate && (field.immutable || field.key === "_id") ? "cannot be changed, so leave it out" : undefined;
  }
}

function keptKeys(owner: Owner): string[] {
  return [...derivedFields.of(owner), ...tenancies.of(owner).map((tenancy) => tenancy())].map(({ key }) => key);
}

/** A client sends back what it was sent, and an update replaces a top-level field whole. */
function hidesInside(field: Field): boolean {
  const isUnseen = ({ hidden, select }: Field): boolean => !!hidden || select === false;
  return !isUnseen(field) && anyWithin(field, isUnseen);
}

export function isGenerated(id: Field): boolean {
  const stored = asStored(id);
  return id.default !== undefined || (!id.required && (takesObjectIds(stored) || stored.kind === "uuid"));
}
