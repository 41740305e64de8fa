import { ConfigError } from "../../errors";
import type { Marks } from "../../operation/target";
import { type Field, FieldTable } from "../../schema/field";
import { unionOf } from "../../schema/variants";

/** As much of a class as its variants need to know. */
export interface Member {
  readonly type: { readonly prototype: object; readonly name: string };
  readonly name: string;
  readonly fields: FieldTable;
  /** The discriminator value that the class declares or inherits. */
  readonly mark: string | undefined;
  /** Whether it comes from `extend` below the class with the discriminator, and so is meant for some rows only. */
  readonly isExtension: boolean;
}

interface Reach<M> {
  /** The variants below a class. */
  readonly below: readonly M[];
  readonly marks: Marks | undefined;
  union?: { readonly tables: readonly FieldTable[]; readonly fields: FieldTable };
}

/** The classes that one discriminator tells apart. */
export class Variants<M extends Member> {
  readonly #byMark = new Map<string, M>();
  #reaches = new WeakMap<M, Reach<M>>();

  constructor(
    readonly base: M,
    /** The discriminator. */
    readonly field: Field,
  ) {}

  get all(): M[] {
    return [...this.#byMark.values()];
  }

  /** A class of the same name takes the place of the old class, as after a hot reload. */
  add(mark: string, variant: M): void {
    const other = this.#byMark.get(mark);
    if (other && other.type.name !== variant.type.name)
      throw new ConfigError(
        `${variant.name} cannot be the variant "${mark}", since ${other.name} is. Give it another mark.`,
      );
    this.#byMark.set(mark, variant);
    this.#reaches = new WeakMap();
  }

  /** The class for a row with this mark that is reached through `member`. */
  classFor(member: M, mark: unknown): M {
    const variant = typeof mark === "string" ? this.#byMark.get(mark) : undefined;
    return variant && isBelow(variant, member) ? variant : member;
  }

  below(member: M): readonly M[] {
    return this.#reachOf(member).below;
  }

  /** Nothing for a class that stands for all rows. */
  marksOf(member: M): Marks | undefined {
    const { marks } = this.#reachOf(member);
    if (marks?.values.length !== 0) return marks;
    throw new ConfigError(
      `${member.name} extends a class with a discriminator, but has no mark. Give it static { this.variant("name"); }.`,
    );
  }

  /** Every field that one of a class's rows may have. */
  fieldsOf(member: M): FieldTable {
    const reach = this.#reachOf(member);
    const members = [member, ...(reach.marks ? reach.below : this.all)];
    const tables = members.map(({ fields }) => fields);
    if (tables.length === 1) return tables[0];
    if (!reach.union?.tables.every((table, place) => table === tables[place])) {
      const byMark = new Map(members.flatMap(({ mark, fields }) => (mark === undefined ? [] : [[mark, fields]])));
      reach.union = { tables, fields: unionOf(tables, { field: this.field, base: member.fields, byMark }) };
    }
    return reach.union.fields;
  }

  /** The discriminator as a class has it: a new row may have only that class's mark. */
  fieldFor(mark: string | undefined): Field {
    const checkEdit: Field["checkEdit"] = (given, _before, path, { errors }) => {
      if (given !== (mark ?? this.field.default)) errors.add(path, this.#whyNot(given, mark));
    };
    return { ...this.field, ...(mark !== undefined && { default: mark, required: true }), checkEdit };
  }

  #whyNot(given: unknown, own: string | undefined): string {
    if (own !== undefined) return `must be "${own}" in this class`;
    const variant = this.#byMark.get(given as string);
    if (variant) return `is the mark of ${variant.name}, so it is set only by making one, and never changed`;
    return `must be the mark of a variant: ${[...this.#byMark.keys()].join(", ") || "none is declared yet"}`;
  }

  #reachOf(member: M): Reach<M> {
    let reach = this.#reaches.get(member);
    if (reach) return reach;
    const below = this.all.filter((variant) => isBelow(variant, member));
    const values = [member, ...below].flatMap(({ mark }) => mark ?? []);
    const marks = member.mark !== undefined || member.isExtension ? { key: this.field.key, values } : undefined;
    this.#reaches.set(member, (reach = { below, marks }));
    return reach;
  }
}

function isBelow(variant: Member, member: Member): boolean {
  return Object.prototype.isPrototypeOf.call(member.type.prototype, variant.type.prototype);
}
