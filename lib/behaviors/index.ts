// Plugs the behaviours into the operation path, and their calls into scopes and collections.
import { ALL_ROWS, Collection } from "../database/collection";
import { addCalls } from "../database/collection-calls";
import { Reading } from "../database/reading";
import type { Scope } from "../database/scope";
import { plugStep } from "../database/steps";
import { cacheStep } from "./cache";
import "./calls";
import { BEHAVIOR_CALLS, CHAINING_CALLS, SCOPE_CALLS } from "./calls";
import { feedStep } from "./change-stream";
import { hooksStep } from "./hooks";
import { timestampsStep } from "./timestamps";
import { transformsStep } from "./transforms";
import { versionsStep } from "./versions";

plugStep("hooks", hooksStep);
plugStep("timestamps", timestampsStep);
plugStep("transforms", transformsStep);
plugStep("cache", cacheStep);
plugStep("versions", versionsStep);
plugStep("feed", feedStep);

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
