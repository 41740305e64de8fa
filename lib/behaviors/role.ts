import { ROLES, type Role } from "../config/settings";
import { CallerAmbient } from "../context";
import { functionOf, oneOf } from "../query/options";

const roles = new CallerAmbient<Role>();

export const roleOf = oneOf(...ROLES) as (value: unknown, name: string) => Role;

/**
 * Runs a function, and all the work that it starts, at an access level, and returns its result. Models then leave out
 * the fields that the role may not `read`, and refuse those that it may not `write`.
 *
 * @example
 * ```ts
 * const visible = await withRole("user", () => User.all());
 * ```
 */
export function withRole<T>(role: Role, work: () => T): T {
  return roles.run(roleOf(role, "role"), functionOf<() => T>(work, "withRole"));
}

export function ambientRole(): Role | undefined {
  return roles.current;
}
