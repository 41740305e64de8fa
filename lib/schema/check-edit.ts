import { isSame } from "../values/equality";
import { Identities } from "../values/identities";
import { joined } from "../values/paths";
import { asking, type Checking, type Edit } from "./field";
import { idKey } from "./items";

export const IMMUTABLE = "is immutable, so it cannot change once it is stored";
export const MARK = "is a variant's mark, so it changes only with its whole object";

export const hasEditChecks = asking(({ immutable, checkEdit }) => !!immutable || checkEdit !== undefined);

export interface EditChecking extends Checking {
  /** Whether the object that holds the value is stored already. */
  readonly isStored: boolean;
  readonly identities?: Identities;
}

/** Checks how a live value differs from the one that was there, at every depth. */
export function checkEdit({ field, value, before }: Edit, path: string, checking: EditChecking): void {
  const { isStored, identities, errors } = checking;
  if (!hasEditChecks(field) || isSame(value, before)) return;
  // What was not loaded is compared with the stored row, on its way there.
  if (field.immutable && isStored && !checking.unloaded?.(path)) return errors.add(path, IMMUTABLE);
  if (value !== undefined && value !== null) field.checkEdit?.(value, before, path, checking);

  const holdsMany = (field.item ?? field.entry) !== undefined;
  for (const child of field.children(value, before, identities)) {
    if (holdsMany && child.at === undefined) continue;
    // An item that merely has another's place is a new one, and so is the value of a new key.
    const isKnown = field.item ? isSameItem(child, identities) : !holdsMany || child.before !== undefined;
    const inner = joined(path, holdsMany ? String(child.at) : child.field.name);
    checkEdit(child, inner, isKnown ? checking : { ...checking, isStored: false });
  }
}

function isSameItem({ value, before }: Edit, identities: Identities | undefined): boolean {
  return !!identities?.same(value, before) || (idKey(value) !== undefined && idKey(value) === idKey(before));
}
