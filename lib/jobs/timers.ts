// Leases run out in real time, so these are taken now, before a test replaces them with fake ones.
import timers from "node:timers";
import { performance } from "node:perf_hooks";

export const { setTimeout, clearTimeout, setImmediate } = timers;
export const now: () => number = performance.now.bind(performance);

/** In ms. Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** A sleep that can be cut short. A ring while nobody sleeps cuts the next sleep short, so none is missed. */
export class Alarm {
  #hasRung = false;
  #wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.#hasRung = true;
    this.#wake?.();
  };

  async sleep(duration: number): Promise<void> {
    if (!this.#hasRung) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => (timer = setTimeout((this.#wake = resolve), duration)));
      clearTimeout(timer);
    }
    this.#hasRung = false;
  }
}
