// Hears of every operation in the process, on the channels of lib/operation/tracing.ts.
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Document } from "mongodb";
import { type Caller, callerOnStack, Origins } from "./caller";

export type Sort = readonly (readonly [path: string, direction: 1 | -1])[];

/** An operation that chooses rows, in stored names. */
export interface Query {
  readonly configuration: string;
  readonly database: string;
  readonly collection: string;
  readonly kind: string;
  readonly filter: Document;
  readonly sort: Sort;
  readonly skip: number;
  readonly limit: number | undefined;
  /** What follows the filter, the sort and the window. */
  readonly stages: readonly Document[];
  readonly options: { readonly collation?: Document; readonly hint?: unknown; readonly let?: Document };
  readonly isScrolled: boolean;
}

interface Start {
  readonly query: Query | undefined;
  readonly route: string;
  run: () => Promise<unknown>;
}

/** One operation as it was issued. Its steps may send no query, or several. */
export interface Call {
  readonly query: Query | undefined;
  readonly caller: Caller | undefined;
  /** False for what the library issues to serve another call. */
  readonly isUsers: boolean;
  /** Numbers the HTTP request whose handler issued it. */
  readonly request: number | undefined;
  readonly sent: Query[];
  /** Places in the order of all starts and ends. */
  readonly start: number;
  end: number;
  hasFailed: boolean;
}

/** The calls of the whole process while `work` runs, in the order in which they began. */
export async function callsDuring(work: () => unknown): Promise<Call[]> {
  const calls: Call[] = [];
  const context = new AsyncLocalStorage<{ call?: Call; request: number | undefined }>();
  const origins = new Origins(() => context.getStore()?.call !== undefined);
  let clock = 0;

  const onStart = (message: Start): void => {
    const { query, route, run } = message;
    const { call: outer, request } = context.getStore() ?? {};
    // Of the reads on the route "rows", only a reload is a call of its own.
    const isUsers = route === "rows" ? !outer && query?.limit === 1 : route !== "internal";
    const caller = callerOnStack() ?? outer?.caller ?? origins.caller;
    const call: Call = { query, caller, isUsers, request, sent: [], start: ++clock, end: Infinity, hasFailed: false };
    calls.push(call);
    message.run = async () => {
      try {
        return await context.run({ call, request }, run);
      } catch (error) {
        call.hasFailed = true;
        throw error;
      } finally {
        call.end = ++clock;
      }
    };
  };
  const listeners = Object.entries<(message: unknown) => void>({
    "poutine:kit:start": (message) => onStart(message as Start),
    "poutine:kit:send": (message) => context.getStore()?.call?.sent.push(message as Query),
    "http.server.request.start": () => context.enterWith({ request: ++clock }),
  });

  for (const [name, listener] of listeners) subscribe(name, listener);
  try {
    await work();
    return calls;
  } finally {
    for (const [name, listener] of listeners) unsubscribe(name, listener);
    origins.stop();
    context.disable();
  }
}
