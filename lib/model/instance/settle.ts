import type { Document } from "mongodb";
import { isSame } from "../../values/equality";
import { getOwn } from "../../values/objects";
import type { Lifecycle } from "./lifecycle";
import type { Origin } from "./state";

/**
 * Makes `written` the instance's stored row. Where it differs from what the instance `sent`, hooks or timestamps have
 * had their say, and the instance takes their values.
 */
export function settle(lifecycle: Lifecycle, sent: Document, written: Document, origin: Origin | undefined): void {
  const { state } = lifecycle;
  const { stored: oldRow, origin: oldOrigin } = state;
  state.stored = written;
  state.origin = origin;
  for (const field of written === sent ? [] : state.definition.fields.list) {
    if (field.stored === false || isSame(getOwn(sent, field.key), getOwn(written, field.key))) continue;
    const touched = state.touched(field);
    const value = touched ? state.read(field) : undefined;
    lifecycle.onUndo(() => (touched ? state.place(field, value) : state.revert(field)));
    state.revert(field);
  }
  // Undone first, so that what is reverted after it comes from the old row.
  lifecycle.onUndo(() => Object.assign(state, { stored: oldRow, origin: oldOrigin }));
  lifecycle.written();
}
