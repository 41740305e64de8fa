/** Call it inside `describe`. The function that it gives takes the warnings so far, each as "CODE: message". */
export function useWarnings() {
  let seen: string[];
  let listeners: NodeJS.WarningListener[];

  beforeEach(() => {
    seen = [];
    listeners = process.listeners("warning");
    process.removeAllListeners("warning").on("warning", ({ code, message }: NodeJS.ErrnoException) => {
      seen.push(`${code}: ${message}`);
    });
  });

  afterEach(() => {
    process.removeAllListeners("warning");
    for (const listener of listeners) process.on("warning", listener);
  });

  return async function warnings() {
    await new Promise(setImmediate);
    return seen.splice(0);
  };
}
