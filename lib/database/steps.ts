// Every step, in the order in which an operation meets them. Work that should pass some by enters below them.
import { basisStep } from "../behaviors/basis";
import { cacheStep, dropAnswersStep } from "../behaviors/cache";
import { feedStep } from "../behaviors/change-stream";
import { assignedCopiesStep, editedCopyObservers, originalObservers } from "../behaviors/copy-steps";
import { counterObservers } from "../behaviors/counters";
import { historyStep } from "../behaviors/history";
import { hooksStep } from "../behaviors/hooks";
import { keptFieldsStep } from "../behaviors/kept-fields";
import { receiptStep, storedFormStep } from "../behaviors/receipt";
import { rowLoopStep } from "../behaviors/row-loop";
import { timestampsStep } from "../behaviors/timestamps";
import { loadTransformStep, storeStep } from "../behaviors/transforms";
import { versionsStep } from "../behaviors/versions";
import { bulkStep } from "../operation/bulk";
import type { Route, Step } from "../operation/operation";
import { immutableStep } from "../record/immutable";
import { accessStep, checkStep, classWriteStep, loadStep } from "../record/steps";

/** Between a class and its rows. */
const OF_OBJECTS = [loadStep, checkStep];
const OF_ROWS = [accessStep];
/** These check and shape an operation, and store nothing. A bulk runs them for all of its requests first. */
const PREPARING = [
  classWriteStep,
  hooksStep,
  timestampsStep,
  receiptStep,
  storeStep,
  loadTransformStep,
  storedFormStep,
];
/** These may answer an operation themselves, or turn it into several. */
const STORING = [
  cacheStep,
  immutableStep,
  keptFieldsStep,
  assignedCopiesStep,
  basisStep,
  versionsStep,
  historyStep,
  rowLoopStep([counterObservers, originalObservers, editedCopyObservers]),
  feedStep,
];

function route(preparing: readonly Step[], storing: readonly Step[] = STORING): Step[] {
  return [...preparing, bulkStep(preparing, storing), ...storing, dropAnswersStep];
}

export const ROUTES: Record<Route, readonly Step[]> = {
  /** A user's call. */
  call: route([...OF_OBJECTS, ...OF_ROWS, ...PREPARING]),
  /** A read for one who makes the objects itself: a reload, an include, a graph of references. */
  rows: route([...OF_ROWS, ...PREPARING]),
  /** A tracked object's write of itself, which its lifecycle has checked. */
  record: route(PREPARING),
  /** The write of an archived state, which is in stored form already. */
  restore: route([loadStep, ...PREPARING.filter((step) => step !== storeStep)]),
  /** The library's own reads, counts and copies. They raise no hooks, move no timestamps and make no lock stale. */
  upkeep: route([], [historyStep, rowLoopStep([counterObservers, originalObservers])]),
};
