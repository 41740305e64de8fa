const ParallelBuffered = require("mocha/lib/nodejs/reporters/parallel-buffered.cjs");

/** Sends only the text of an error. Mocha loses a whole file's results when one holds a frozen object, as a query is. */
module.exports = class WorkerReporter extends ParallelBuffered {
  createListener(eventName) {
    const record = super.createListener(eventName);
    return (runnable, error) => {
      // The test would carry the error too. The main process puts the copy in its place.
      if (error) delete runnable.err;
      record(runnable, error && textOf(error));
    };
  }
};

function textOf(error, seen = new Set()) {
  seen.add(error);
  const { message, stack, actual, expected, cause } = error;
  const copy = Object.assign(new Error(message), { stack });
  // Mocha has by now made text of the values that it can show a diff of.
  if (typeof actual === "string" && typeof expected === "string") Object.assign(copy, { actual, expected });
  if (cause instanceof Error && !seen.has(cause)) copy.cause = textOf(cause, seen);
  return copy;
}
