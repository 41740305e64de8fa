// Goes into dist/index.js. It imports nothing, so that the modules there keep the order in which they run.

/** For each part, the function that loads it. The entry fills it in. */
export const starters = {};

const loaded = {};

export function loadPart(name) {
  return (loaded[name] ??= starters[name]());
}
