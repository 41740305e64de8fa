// Every step, in the order in which an operation meets them. A route leaves out the steps that its work should skip.
import { cacheStep, dropAnswersStep } from "../behaviors/cache";
import { conditionalWriteStep } from "../behaviors/conditional-write";
import { assignedCopiesStep } from "../behaviors/copies/assigned";
import { editedCopyObservers, originalObservers } from "../behaviors/copies/steps";
import { counterObservers } from "../behaviors/counters/counters";
import { derivedFieldsStep } from "../behaviors/derived-fields";
import { feedStep } from "../behaviors/feed/change-stream";
import { authorStep, hideStampsStep } from "../behaviors/history/audit";
import { historyStep } from "../behaviors/history/step";
import { versionsStep } from "../behaviors/history/versions";
import { hooksStep } from "../behaviors/hooks/step";
import { loadTransformStep, storeStep } from "../behaviors/hooks/transforms";
import { receiptStep, storedFormStep } from "../behaviors/receipt";
import { rowLoopStep } from "../behaviors/row-loop/loop";
import { keyedUpsertStep, loadShardKeyStep } from "../behaviors/shard-keys";
import { joinedRowsStep } from "../behaviors/soft-delete/joined-rows";
import { deletionDateStep, softDeleteStep, softRemovalStep } from "../behaviors/soft-delete/steps";
import { visibleRowsStep } from "../behaviors/soft-delete/visible-rows";
import { forEachTenant } from "../behaviors/tenants/following";
import { internalTenantStep, tenantStep } from "../behaviors/tenants/steps";
import { timestampsStep } from "../behaviors/timestamps";
import { readConcernStep } from "../driver/read-concern";
import { bulkStep } from "../operation/bulk";
import { leaseStep } from "../operation/lease";
import type { Route, Step } from "../operation/operation";
import { tenantByTenant } from "../record/dependants/by-tenant";
import { dependantsStep } from "../record/dependants/remove";
import { undeleteDependantsStep } from "../record/dependants/undelete";
import { hidingStep } from "../record/hiding";
import { immutableStep } from "../record/immutable";
import { joinStep } from "../record/joins/step";
import { versionKeyStep } from "../record/mongoose/version";
import { relatedStep } from "../record/related/semi-join";
import { accessStep, checkStep, classWriteStep, loadStep } from "../record/steps";
import { partialArraysStep } from "../record/tracking/slices";
import { unselectedStep } from "../record/unselected/reading";
import { keepHiddenStep } from "../record/updates/hidden-inside";

/** Between a class and its rows. */
const OF_OBJECTS = [unselectedStep, partialArraysStep, hidingStep, loadStep, checkStep];
const OF_ROWS = [readConcernStep, accessStep];
/** These steps check and shape an operation, and store nothing. A bulk runs them for all of its requests first. */
const PREPARING = [
  classWriteStep,
  tenantStep,
  hooksStep,
  tenantStep,
  visibleRowsStep,
  joinedRowsStep,
  softDeleteStep,
  deletionDateStep,
  timestampsStep,
  authorStep,
  versionKeyStep,
  receiptStep,
  storeStep,
  loadTransformStep,
  storedFormStep,
  loadShardKeyStep,
  keyedUpsertStep,
];
const DEPENDANTS = tenantByTenant(dependantsStep);

/** These steps may answer an operation themselves, or turn it into several. */
const STORING = [
  joinStep,
  relatedStep,
  DEPENDANTS,
  softRemovalStep,
  cacheStep,
  keepHiddenStep,
  immutableStep,
  derivedFieldsStep,
  assignedCopiesStep,
  conditionalWriteStep,
  hideStampsStep,
  versionsStep,
  historyStep,
  rowLoopStep([counterObservers, originalObservers, editedCopyObservers].map(forEachTenant)),
  feedStep,
];

function route(preparing: readonly Step[], storing: readonly Step[] = STORING): Step[] {
  return [leaseStep, ...preparing, bulkStep(preparing, storing), ...storing, dropAnswersStep];
}

function without(steps: readonly Step[], ...passed: Step[]): Step[] {
  return steps.filter((step) => !passed.includes(step));
}

export const ROUTES: Record<Route, readonly Step[]> = {
  /** A user's call. */
  call: route([...OF_OBJECTS, ...OF_ROWS, ...PREPARING]),
  /** A read for code that makes the objects itself: a reload, an include, a graph of references. */
  rows: route([...OF_ROWS, ...PREPARING]),
  /** A tracked object's write of itself, which its lifecycle has checked. */
  record: route(PREPARING),
  /** The write of an archived state, which is in stored form already. */
  restore: route([unselectedStep, loadStep, ...without(PREPARING, storeStep, deletionDateStep)]),
  /** A removal for good, under soft delete. */
  purge: route([...OF_ROWS, ...without(PREPARING, softDeleteStep)]),
  /** The update that clears the date of soft delete, and brings back the dependants that have the same date. */
  undelete: route(
    [...OF_ROWS, ...without(PREPARING, deletionDateStep)],
    STORING.with(STORING.indexOf(DEPENDANTS), tenantByTenant(undeleteDependantsStep)),
  ),
  /** The library's own reads, counts and copies. They raise no hooks, move no timestamps and make no lock stale. */
  internal: route(
    [internalTenantStep, loadShardKeyStep],
    [relatedStep, historyStep, rowLoopStep([counterObservers, originalObservers].map(forEachTenant))],
  ),
};
