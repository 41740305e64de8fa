// An instance that was loaded under a higher role holds values that the current one cannot see. These keep the role's
// edits from losing them, and validation from telling of them. All work on live values.
import { isSame } from "../../values/equality";
import type { Identities } from "../../values/identities";
import { joined } from "../../values/paths";
import { anyWithin, type Edit } from "../field";
import { setPart } from "../values";
import type { Access } from "./access";

/** Puts into a new value, which must be a copy, the parts of the old one that the role could not have given. */
export function withUnreadable(access: Access, { field, value, before }: Edit, identities: Identities): unknown {
  if (access.hides(field)) return value === undefined ? before : value;
  if (field.copy || !anyWithin(field, access.hides)) return value;
  for (const part of field.parts(value, before, identities)) {
    // An item that only looks like an old one must not be given that one's secrets.
    if (!field.item || identities.same(part.before, part.value))
      setPart(value, part, withUnreadable(access, part, identities));
  }
  return value;
}

/** Takes out of a value, which must be a copy, the unreadable parts that are as they were. Those that the role gave stay. */
export function withoutUnreadable(access: Access, { field, value, before }: Edit, identities: Identities): unknown {
  if (access.hides(field)) return isSame(before, value) ? undefined : value;
  for (const part of anyWithin(field, access.hides) ? field.parts(value, before, identities) : [])
    setPart(value, part, withoutUnreadable(access, part, identities));
  return value;
}

/** Refuses an edit that drops an object or an item with such a part in it. */
export function refuseWiping(
  access: Access,
  { field, value, before }: Edit,
  path: string,
  identities: Identities,
): void {
  if (access.hides(field) || field.copy || !anyWithin(field, access.hides)) return;
  for (const part of field.parts(value, before, identities)) {
    const inner = field.item ? path : joined(path, part.field.key);
    if (access.hides(part.field) && part.before !== undefined && part.value === undefined)
      throw access.refusal(`rewrite "${path}", and so wipe "${inner}"`, part.field.read);
    refuseWiping(access, part, inner, identities);
  }
}
