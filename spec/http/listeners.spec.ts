import assert from "node:assert/strict";
import { connect, pinFetch, pinRequests, withContext, withRole } from "../../lib";
import { ambientRole } from "../../lib/behaviors/role";
import { contextOf } from "../../lib/operation/hook-context";
import { gate, sessionOf } from "../pool/helpers";
import { until, useDatabase } from "../support";
import { useTenants } from "../tenants/helpers";
import { useServers } from "./helpers";

describe("a listener under pinRequests", () => {
  const test = useDatabase();
  const tenants = useTenants(test, 1);
  const serve = useServers();
  const asTenant = (work) =>
    connect().withDatabase(tenants.names[0], () => withRole("user", () => withContext({ user: "ada" }, work)));
  const note = () => connect().insert("notes", { role: ambientRole() ?? null, context: contextOf({}) ?? null });
  const notesIn = (name) =>
    test.client
      .db(name)
      .collection("notes")
      .find({}, { projection: { _id: 0 } })
      .toArray();
  const TENANTS_NOTE = { role: "user", context: { user: "ada" } };

  /** Sends the body only once `listen` has run, so that its events come from the socket. */
  async function post(listen) {
    const listening = gate();
    const pin = pinRequests();
    const { open, answerTo } = await serve((request, response) =>
      pin(request, response, async () => {
        const answer = listen(request, response);
        request.resume();
        listening.open();
        response.end(JSON.stringify(await answer));
      }),
    );
    const request = open("/", "POST");
    request.flushHeaders();
    await listening.opened;
    return answerTo(request.end("{}"));
  }

  for (const add of ["on", "addListener", "once", "prependListener", "prependOnceListener"]) {
    it(`keeps the database, role and context of the code that added it by ${add}, and the pin`, async () => {
      const isPinned = await post(async (request) => {
        const heard = () =>
          new Promise((resolve) => request[add]("end", () => resolve(note().then(() => sessionOf(connect())))));
        const sessions = await Promise.all([asTenant(heard), heard(), sessionOf(request.db)]);
        return new Set(sessions).size === 1;
      });
      assert.equal(isPinned, true);
      assert.deepEqual(await notesIn(tenants.names[0]), [TENANTS_NOTE]);
      assert.deepEqual(await notesIn(test.name), [{ role: null, context: null }]);
    });
  }

  it("does so on the response, and takes nothing from the code that emits", async () => {
    await post((_request, response) => {
      const notes = [];
      asTenant(() => response.on("own", () => notes.push(note())));
      response.on("other", () => notes.push(note()));
      withRole("admin", () => [response.emit("own"), response.emit("other")]);
      return Promise.all(notes);
    });
    assert.deepEqual(await notesIn(tenants.names[0]), [TENANTS_NOTE]);
    assert.deepEqual(await notesIn(test.name), [{ role: null, context: null }]);
  });

  it("is listed, removed and run once as any other", async () => {
    const seen = await post((request) => {
      const calls = [];
      function listener(value) {
        calls.push([this === request, value]);
      }
      request.on("a", listener).once("b", listener).once("c", listener).on("d", listener).on("d", listener);
      const isListed = ["a", "b"].every((event) => request.listeners(event)[0] === listener);
      request.off("a", listener).removeListener("c", listener).off("d", listener);
      for (const event of "abbcd") request.emit(event, event);
      return { isListed, calls, left: [..."abcd"].map((event) => request.listenerCount(event)) };
    });
    const calls = [..."bd"].map((event) => [true, event]);
    assert.deepEqual(seen, { isListed: true, calls, left: [0, 0, 0, 1] });
  });

  it("has its like in a streamed body under pinFetch, which keeps those of the handler's caller", async () => {
    const chunks = ["a", "b", "c", "d"];
    const pull = async (controller) => {
      await note();
      controller.enqueue(Buffer.from(chunks.shift()));
      if (chunks.length === 0) controller.close();
    };
    const handler = pinFetch(() => new Response(new ReadableStream({ pull }, { highWaterMark: 0 })));
    const response = await asTenant(() => handler(new Request("http://127.0.0.1/")));
    // Once the chunks that are read ahead are there, it is the reader that asks for the next.
    await until("two chunks wait", () => chunks.length === 2);
    assert.equal(await response.text(), "abcd");
    assert.deepEqual(await notesIn(tenants.names[0]), Array(4).fill(TENANTS_NOTE));
  });
});
