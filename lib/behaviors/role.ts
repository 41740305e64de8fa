import { ROLES, type Role } from "../config/settings";
import { CallerAmbient } from "../context";
import { functionOf, oneOf } from "../query/options";

const roles = new CallerAmbient<Role>();

export const roleOf = oneOf(...ROLES) as (value: unknown, name: string) => Role;

/** Runs `work`, and all that it starts, at an access level. */
export function withRole<T>(role: Role, work: () => T): T {
  return roles.run(roleOf(role, "role"), functionOf<() => T>(work, "withRole"));
}

export function ambientRole(): Role | undefined {
  return roles.current;
}
