const { reporters, Runner } = require("mocha");

/** Mocha's spec reporter, with a closing line that is easy to find after a long list of failures. */
module.exports = class Reporter extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    runner.once(Runner.constants.EVENT_RUN_END, () => {
      console.log(`${runner.stats.passes} passed, ${runner.stats.failures} failed`);
    });
  }
};
