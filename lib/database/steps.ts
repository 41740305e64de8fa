import { hasFilter, type Operation, type Result } from "./operation";

export type Next = (operation: Operation) => Promise<Result>;
export type Step = (operation: Operation, next: Next) => Promise<Result>;

/** These check and shape an operation, and store nothing. A bulk runs them for all of its requests first. */
const PREPARING = ["hooks", "timestamps", "transforms"] as const;
/** These may answer an operation themselves, or turn it into several. */
const STORING = ["cache", "relations", "versions", "feed"] as const;

type Place = (typeof PREPARING)[number] | (typeof STORING)[number];

/** Gives a behaviour's step, or nothing where the behaviour does not apply. */
export type StepFinder = (operation: Operation) => Step | undefined;

const preparing: (StepFinder | undefined)[] = [];
const storing: (StepFinder | undefined)[] = [];

export function plugStep(place: Place, finder: StepFinder): void {
  const early = (PREPARING as readonly Place[]).indexOf(place);
  if (early >= 0) preparing[early] = finder;
  else storing[(STORING as readonly Place[]).indexOf(place)] = finder;
}

export function preparingSteps(operation: Operation): Step[] {
  if (operation.derived) return [];
  const { mapper } = operation.target;
  const mapped = mapper !== undefined && (hasFilter(operation) || operation.kind === "insert");
  return collect(preparing, operation, mapped ? [mapper.step] : []);
}

export function storingSteps(operation: Operation, steps: Step[] = []): Step[] {
  return collect(storing, operation, steps);
}

export function runSteps(steps: readonly Step[], operation: Operation, last: Next, from = 0): Promise<Result> {
  if (from === steps.length) return last(operation);
  return steps[from](operation, from + 1 === steps.length ? last : (passed) => runSteps(steps, passed, last, from + 1));
}

function collect(finders: readonly (StepFinder | undefined)[], operation: Operation, steps: Step[]): Step[] {
  for (const finder of finders) {
    const step = finder?.(operation);
    if (step) steps.push(step);
  }
  return steps;
}
