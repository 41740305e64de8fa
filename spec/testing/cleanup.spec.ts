import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { createConnection } from "node:net";
import { join } from "node:path";
import { ROOT, START_TIMEOUT, startScript, until } from "../support";

function isListening(port) {
  return new Promise((resolve) => {
    const socket = createConnection(port, "127.0.0.1").once("error", () => resolve(false));
    socket.once("connect", () => {
      socket.destroy();
      resolve(true);
    });
  });
}

/** A program that starts a server, never stops it, and runs `ending` once its input closes. */
async function forgetfulProgram(ending = "") {
  const program = startScript(
    `import { once } from "node:events";
     import { startStandalone } from ${JSON.stringify(join(ROOT, "lib/testing/mongod"))};
     const { port, member } = await startStandalone();
     console.log(JSON.stringify({ port, folder: member.folder }));
     await once(process.stdin.resume(), "end");
     ${ending}`,
    { timeout: START_TIMEOUT },
  );
  const { port, folder } = JSON.parse((await program.printed(/.*\n/))[0]);
  assert.ok(existsSync(folder) && (await isListening(port)));
  const cleanedUp = () => until("the server is gone", async () => !existsSync(folder) && !(await isListening(port)));
  return { ...program, cleanedUp };
}

describe("a server that nobody stopped", function () {
  this.timeout(START_TIMEOUT);

  for (const [how, ending, code] of [
    ["runs out of work", "", 0],
    ["throws", `throw new Error("on purpose");`, 1],
  ]) {
    it(`goes, with its data, when the program ${how}`, async () => {
      const program = await forgetfulProgram(ending);
      program.child.stdin.end();
      assert.equal((await program.finished).code, code);
      await program.cleanedUp();
    });
  }

  for (const signal of ["SIGINT", "SIGKILL"]) {
    it(`goes, with its data, when the program gets ${signal}`, async () => {
      const program = await forgetfulProgram();
      program.child.kill(signal);
      assert.equal((await program.finished).signal, signal);
      await program.cleanedUp();
    });
  }
});
