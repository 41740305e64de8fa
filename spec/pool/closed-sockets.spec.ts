import assert from "node:assert/strict";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { connect, disconnect } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle } from "./helpers";

for (const [place, servers] of Object.entries({ "a server": {}, "a cluster": { cluster: true } })) {
  describe(`a command for a socket that is destroyed but has not yet closed, on ${place},`, () => {
    const test = useDatabase(servers);
    const rows = () => connect().collection("rows");

    /** Leaves each of the library's sockets as a server's hang-up does for a moment. */
    async function connectAndDestroySockets() {
      await test.native.collection("rows").insertOne({ n: 1 });
      const sockets = [];
      const keep = ({ socket }) => sockets.push(socket);
      subscribe("net.client.socket", keep);
      // Several times, so that each router is likely to have a socket.
      for (let read = 0; read < 8; read++) await rows().count();
      unsubscribe("net.client.socket", keep);
      assert.notEqual(sockets.length, 0);
      for (const socket of sockets) socket.destroy();
    }

    it("is sent again if it reads", async () => {
      await connectAndDestroySockets();
      assert.equal(await rows().count(), 1);
      assertIdle(connect());
    });

    it("is applied once if it inserts, and does not hold up disconnect", async () => {
      await connectAndDestroySockets();
      await rows().insert({ n: 2 });
      await disconnect();
      assert.equal(await test.native.collection("rows").countDocuments({ n: 2 }), 1);
    });
  });
}
