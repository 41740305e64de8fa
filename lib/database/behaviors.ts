// Plugs the behaviours into the operation path, and their calls into scopes and collections.
import { BEHAVIOR_CALLS, CHAINING_CALLS, SCOPE_CALLS } from "./behavior-calls";
import { ALL_ROWS, Collection } from "./collection";
import { addCalls } from "./collection-calls";
import { Reading } from "./reading";
import type { Scope } from "./scope";

addCalls(Reading.prototype, SCOPE_CALLS, (scope: Scope) => scope);
addCalls(Collection.prototype, BEHAVIOR_CALLS, (collection: Collection) => collection[ALL_ROWS]);

for (const [name, call] of Object.entries(CHAINING_CALLS)) {
  const value = function (this: Collection, ...args: unknown[]): Collection {
    call(this[ALL_ROWS], args);
    return this;
  };
  Object.defineProperty(Collection.prototype, name, { value, writable: true, configurable: true });
}

// Marks this as an ES module for the bundler, which would otherwise wrap all that it imports in lazy loaders.
export {};
