/** Differs in each process, so that no stored row can have a field of the same name. */
const SUFFIX = Math.random().toString(36).slice(2, 10);

/** Names a field that a command adds to rows for the library's own use. */
export function scratchField(purpose: string): string {
  return `__poutine_${purpose}_${SUFFIX}`;
}
