import { isRowWrite, type RowWrite, type Step } from "../operation/operation";
import { changeRowByRow, insertObserved } from "./row-loop";
import type { RowObserver } from "./row-observer";
import { numberingOf } from "./versions";

/** Each of `observing` gives the observers that a write concerns. */
export function rowLoopStep(observing: readonly ((write: RowWrite) => RowObserver[])[]): Step {
  return (operation) => {
    if (!isRowWrite(operation)) return undefined;
    const observers: RowObserver[] = [];
    for (const observersOf of observing) observers.push(...observersOf(operation));
    if (operation.kind === "insert")
      return observers.length > 0 ? (next) => insertObserved(operation, observers, next) : undefined;
    const numbering = numberingOf(operation);
    if ((observers.length === 0 && !numbering) || operation.limit === 0) return undefined;
    return (next) => changeRowByRow(operation, observers, numbering?.(next), next);
  };
}
