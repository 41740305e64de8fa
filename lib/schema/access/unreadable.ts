// An instance that was loaded under a higher role holds values that the current one cannot see. These keep the role's
// edits from losing them, and validation from telling of them. All work on live values.
import { isSame } from "../../values/equality";
import type { Identities } from "../../values/identities";
import { joined } from "../../values/paths";
import { anyWithin, type Edit } from "../field";
import { setChild } from "../values";
import type { Access } from "./access";

/** Puts into a new value, which must be a copy, the children of the old value that the role could not have given. */
export function withUnreadable(access: Access, { field, value, before }: Edit, identities: Identities): unknown {
  if (access.hides(field)) return value === undefined ? before : value;
  if (field.copy || !anyWithin(field, access.hides)) return value;
  for (const child of field.children(value, before, identities)) {
    // An item that only looks like an old one must not be given that one's secrets.
    if (!field.item || identities.same(child.before, child.value))
      setChild(value, child, withUnreadable(access, child, identities));
  }
  return value;
}

/** Takes out of a value, which must be a copy, the unreadable children that are unedited. Children that the role wrote stay. */
export function withoutUnreadable(access: Access, { field, value, before }: Edit, identities: Identities): unknown {
  if (access.hides(field)) return isSame(before, value) ? undefined : value;
  for (const child of anyWithin(field, access.hides) ? field.children(value, before, identities) : [])
    setChild(value, child, withoutUnreadable(access, child, identities));
  return value;
}

/** Refuses an edit that drops an object or an item with an unreadable child. */
export function refuseWiping(
  access: Access,
  { field, value, before }: Edit,
  path: string,
  identities: Identities,
): void {
  if (access.hides(field) || field.copy || !anyWithin(field, access.hides)) return;
  for (const child of field.children(value, before, identities)) {
    const inner = field.item ? path : joined(path, child.field.key);
    if (access.hides(child.field) && child.before !== undefined && child.value === undefined)
      throw access.refusal(`rewrite "${path}", and so wipe "${inner}"`, child.field.read);
    refuseWiping(access, child, inner, identities);
  }
}
