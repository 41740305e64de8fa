// Each line of input lists what the parent would leave behind. Input ends when the parent does.
const { rmSync } = require("node:fs");
const { createInterface } = require("node:readline");

let left = { pids: [], folders: [] };

createInterface({ input: process.stdin })
  .on("line", (line) => (left = JSON.parse(line)))
  .on("close", () => {
    for (const pid of left.pids) {
      try {
        process.kill(pid, "SIGKILL");
      } catch {
        // It has ended already.
      }
    }
    for (const folder of left.folders) rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  });
