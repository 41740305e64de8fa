const OPEN = Promise.resolve();

/**
 * Opens once. It makes a promise only when a caller has to wait, since async hooks make every promise in a pin costly.
 */
export class Latch {
  #opened: Promise<void> | undefined;
  #resolve: (() => void) | undefined;

  get opened(): Promise<void> {
    return (this.#opened ??= new Promise((resolve) => (this.#resolve = resolve)));
  }

  open(): void {
    this.#opened = OPEN;
    this.#resolve?.();
  }
}
