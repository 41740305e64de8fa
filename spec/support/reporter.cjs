const { reporters, Runner } = require("mocha");

/** Mocha's spec reporter, with a closing line that is easy to find after a long list of failures. */
module.exports = class Reporter extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    if (runner.isParallelMode()) runner.workerReporter(require.resolve("./worker-reporter.cjs"));
    runner.once(Runner.constants.EVENT_RUN_END, () => {
      console.log(`${runner.stats.passes} passed, ${runner.stats.failures} failed`);
    });
  }
};
