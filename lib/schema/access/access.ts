import { ambientRole } from "../../behaviors/role";
import { configurationNamed } from "../../config/registry";
import { type Role, ROLES } from "../../config/settings";
import { AccessError, ConfigError } from "../../errors";
import { isWithin, overlaps } from "../../values/paths";
import { allFields, anyWithin, type Field, type FieldTable, type PlacedField } from "../field";
import { resolvePath } from "../paths";

/** What one role may not do with one class's fields. */
export class Access {
  readonly unreadable: readonly PlacedField[];
  readonly unwritable: readonly PlacedField[];

  constructor(
    readonly role: Role,
    private readonly table: FieldTable,
  ) {
    const fields = allFields(table);
    this.unreadable = fields.filter(({ field }) => this.isAbove(field.read));
    this.unwritable = fields.filter(({ field }) => this.isAbove(field.write));
  }

  /** Bound, so that it can be handed on. */
  readonly hides = (field: Field): boolean => this.isAbove(field.read);

  isAbove(level: Role | undefined): boolean {
    return level !== undefined && ROLES.indexOf(level) > ROLES.indexOf(this.role);
  }

  stored(declared: string): string {
    return resolvePath(this.table, declared).stored;
  }

  /** True when a stored path is, holds or lies in a field that the role cannot read. */
  conceals(path: string): boolean {
    return this.#among(this.unreadable, path) !== undefined;
  }

  read(path: string, use: string): void {
    const found = this.#among(this.unreadable, path);
    if (found) throw this.refusal(`${use} "${found.path}"`, found.field.read);
  }

  write(path: string): void {
    const found = this.#among(this.unwritable, path);
    if (found) throw this.refusal(`write "${found.path}"`, found.field.write);
  }

  /** For a write of a whole object, which would take with it the parts that the role cannot see. */
  overwrite(path: string): void {
    this.write(path);
    const plain = this.#withoutPositions(path);
    const inside = this.unreadable.find((other) => other.path.startsWith(`${plain}.`));
    if (inside) throw this.refusal(`write all of "${plain}", and so wipe "${inside.path}"`, inside.field.read);
  }

  /** The error for a save that would write all of a path, if the role cannot see all of it. */
  rewriting(path: string): AccessError | undefined {
    const found = this.#among(this.unreadable, path);
    // A field that is itself unreadable may still be one that the role can write.
    if (found === undefined || isWithin(this.#withoutPositions(path), found.path)) return undefined;
    return this.refusal(`rewrite "${path}", and so wipe "${found.path}"`, found.field.read);
  }

  /** With no `level`, it is the one that may do everything with this class. */
  refusal(what: string, level: Role | undefined = this.#enough()): AccessError {
    return new AccessError(
      `The role "${this.role}" may not ${what}. Leave that out, or run it in withRole("${level}", …).`,
    );
  }

  #enough(): Role | undefined {
    const levels = [...this.unreadable, ...this.unwritable].flatMap(({ field }) => [field.read, field.write]);
    return ROLES.findLast((role) => levels.includes(role));
  }

  #among(fields: readonly PlacedField[], path: string): PlacedField | undefined {
    if (fields.length === 0) return undefined;
    const plain = this.#withoutPositions(path);
    return fields.find((other) => overlaps(other.path, plain));
  }

  /** Goes by the declared fields, since a number may be a field's name as well as a position. */
  #withoutPositions(path: string): string {
    const { trail } = resolvePath(this.table, path, "key");
    const keys = path.split(".");
    return keys
      .filter((key, place) => (place < trail.length ? trail[place].key !== "" : !/^(\d+|\$.*)$/.test(key)))
      .join(".");
  }
}

const accessByTable = new WeakMap<FieldTable, Map<Role, Access | undefined> | null>();

/** Nothing where the current role may do everything, which is the quick and usual case. */
export function accessOf(fields: FieldTable, configuration: string | undefined): Access | undefined {
  let byRole = accessByTable.get(fields);
  if (byRole === undefined) accessByTable.set(fields, (byRole = fields.list.some(hasLevels) ? new Map() : null));
  const role = byRole ? (ambientRole() ?? defaultRole(configuration)) : undefined;
  if (!byRole || role === undefined) return undefined;
  if (!byRole.has(role)) {
    const access = new Access(role, fields);
    const restricts = (field: Field): boolean => access.isAbove(field.read) || access.isAbove(field.write);
    byRole.set(role, fields.list.some((field) => anyWithin(field, restricts)) ? access : undefined);
  }
  return byRole.get(role);
}

export function hasLevels(field: Field): boolean {
  return anyWithin(field, ({ read = "all", write = "all" }) => read !== "all" || write !== "all");
}

function defaultRole(configuration: string | undefined): Role | undefined {
  try {
    return configurationNamed(configuration).settings().defaultRole;
  } catch (error) {
    // An instance can be made and read before anything is configured. Nothing can be loaded until then.
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}
