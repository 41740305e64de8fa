export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((left, right) => left - right);
  const place = (sorted.length - 1) * share;
  const below = Math.floor(place);
  return sorted[below] + (sorted[Math.ceil(place)] - sorted[below]) * (place - below);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** A median, with the quartiles between which half of the rounds lay. */
export interface Spread {
  readonly low: number;
  readonly median: number;
  readonly high: number;
}

export function spreadOf(values: readonly number[]): Spread {
  return { low: quantile(values, 0.25), median: median(values), high: quantile(values, 0.75) };
}

/** Each round starts with another contender, so that none always follows the same one. */
export function inTurn<T>(items: readonly T[], round: number): T[] {
  const order = round % 2 === 0 ? items : items.toReversed();
  const start = Math.floor(round / 2) % items.length;
  return [...order.slice(start), ...order.slice(0, start)];
}
