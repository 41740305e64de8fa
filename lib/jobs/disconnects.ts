import { subscribe } from "node:diagnostics_channel";

const watchers = new Set<{ readonly configuration: string; readonly hear: () => void }>();

subscribe("poutine:disconnect", (message) => {
  for (const watcher of watchers) {
    if (watcher.configuration !== (message as { configuration: string }).configuration) continue;
    watchers.delete(watcher);
    watcher.hear();
  }
});

/** Calls `hear` at the configuration's next `disconnect`. Returns the function that cancels this. */
export function onDisconnect(configuration: string, hear: () => void): () => void {
  const watcher = { configuration, hear };
  watchers.add(watcher);
  return () => void watchers.delete(watcher);
}
