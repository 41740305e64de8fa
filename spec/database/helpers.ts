import assert from "node:assert/strict";
import { connect, QueryError } from "../../lib";

export const range = (length, from = 1) => Array.from({ length }, (_, index) => from + index);
export const ids = (rows) => rows.map((row) => row._id);

/** In the order of their ids, but stored in another, so that a missing sort shows. */
export const POSTS = [
  { _id: 1, author: "ada", rank: 30, tags: ["a", "b"], meta: { lang: "en", words: 100 } },
  { _id: 2, author: "bob", rank: 10, tags: ["b"], meta: { lang: "fr", words: 200 } },
  { _id: 3, author: "ada", rank: 50, tags: [], meta: { lang: "en", words: 300 } },
  { _id: 4, author: "cyd", rank: 20, tags: ["c"], meta: { lang: "de", words: 400 } },
  { _id: 5, author: "ada", rank: 40, tags: ["a"], meta: { lang: "fr", words: 500 } },
];

/** Stores rows past the library, and gives the library's collection of them. */
export async function seed(test, rows = [2, 4, 0, 3, 1].map((place) => POSTS[place]), name = "posts") {
  await test.native.collection(name).insertMany(rows.map((row) => ({ ...row })));
  return connect().collection(name);
}

/** What is stored, read past the library. */
export const stored = (test, name = "posts") => test.native.collection(name).find().sort({ _id: 1 }).toArray();

/** Runs `work`, which must send exactly one command, and gives its result with that command. */
export async function sent(test, work) {
  let result;
  const commands = await test.commands(async () => (result = await work()));
  assert.equal(commands.length, 1, commands.map(({ name }) => name).join());
  return { result, ...commands[0] };
}

export function failure(promise) {
  return promise.then(
    (result) => assert.fail(`It gave ${JSON.stringify(result)}.`),
    (error) => error,
  );
}

function isRefusal(pattern) {
  return (error) => {
    assert.ok(error instanceof QueryError, error);
    assert.equal(error.code, "QUERY");
    assert.match(error.message, pattern);
    return true;
  };
}

/** A builder throws at once. */
export const throwsQuery = (build, pattern) => assert.throws(build, isRefusal(pattern));

/** A running call rejects. It takes the promise, so that a call which throws instead fails the test. */
export const rejectsQuery = (promise, pattern) => assert.rejects(promise, isRefusal(pattern));

/** Calls `call` with a callback, checks the rules of every callback, and gives what it was called with. */
export async function calledBack(call) {
  const calls = [];
  await new Promise((resolve) => {
    const returned = call((...args) => resolve(calls.push(args)));
    assert.equal(returned, undefined);
    assert.equal(calls.length, 0, "It called back synchronously.");
  });
  await new Promise(setImmediate);
  assert.equal(calls.length, 1);
  const [error, result, db] = calls[0];
  return { error, result, db };
}

/** Every page of a scroll. It fails where a fault would make it go round for ever. */
export async function scrollThrough(scope, size) {
  const pages = [];
  let after = null;
  do {
    assert.ok(pages.length < 200, "The scroll does not end.");
    const { items, next } = await scope.scroll({ size, after });
    pages.push(items);
    after = next;
  } while (after !== null);
  return pages;
}
