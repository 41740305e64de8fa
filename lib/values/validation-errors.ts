import { ValidationError } from "../errors";
import { getOwn, setOwn } from "./objects";

const MOST_IN_MESSAGE = 10;

/** Collects what is wrong with one write. Checks that need no waiting cost no promise. */
export class ValidationErrors {
  readonly byPath: Record<string, string[]> = {};
  readonly #pending: PromiseLike<unknown>[] = [];

  add(path: string, message: string): void {
    const messages = (getOwn(this.byPath, path) as string[] | undefined) ?? [];
    if (!messages.includes(message)) setOwn(this.byPath, path, [...messages, message]);
  }

  later(check: PromiseLike<unknown>): void {
    // Handled at once, since another check may throw before this check is awaited.
    check.then(undefined, () => {});
    this.#pending.push(check);
  }

  get isEmpty(): boolean {
    return Object.keys(this.byPath).length === 0;
  }

  get waiting(): boolean {
    return this.#pending.length > 0;
  }

  async settle(): Promise<void> {
    while (this.waiting) await Promise.all(this.#pending.splice(0));
  }

  throwIfAny(model: string): void {
    if (!this.isEmpty) throw invalid(model, this.byPath);
  }
}

export function invalid(model: string, byPath: Record<string, string[]>, cause?: unknown): ValidationError {
  const lines = Object.entries(byPath).map(
    ([path, messages]) => (path === "" ? "" : `${path.slice(0, 80)}: `) + messages.join(", "),
  );
  const rest = lines.length > MOST_IN_MESSAGE ? `; and ${lines.length - MOST_IN_MESSAGE} more in error.errors` : "";
  const listed = lines.slice(0, MOST_IN_MESSAGE).join("; ") + rest;
  return new ValidationError(`This ${model} is not valid. ${listed}`, { errors: byPath, cause });
}

/** A check that runs when the operation does, so that one error lists the faults of every path. */
export type PendingCheck = (errors: ValidationErrors) => void;
