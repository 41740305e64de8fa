import { AsyncLocalStorage } from "node:async_hooks";
import type { Queue } from "./queue";

/** What the code that is running now has joined, for one configuration. No queue means that it stepped outside. */
export interface Frame {
  readonly configuration: string;
  readonly queue: Queue | undefined;
}

const frames = new AsyncLocalStorage<readonly Frame[]>();

export function currentFrame(configuration: string): Frame | undefined {
  return frames.getStore()?.find((frame) => frame.configuration === configuration);
}

export function runInFrame<T>(frame: Frame, work: () => T): T {
  const others = frames.getStore()?.filter((other) => other.configuration !== frame.configuration);
  return frames.run(others?.length ? [frame, ...others] : [frame], work);
}
