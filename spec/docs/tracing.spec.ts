import assert from "node:assert/strict";
import { runScript, useDatabase } from "../support";
import { readPage } from "./page";
import { RUN_TIMEOUT } from "./run";

const recipe = readPage("docs/diagnostics.md").blocks.find(({ code }) => code.join().includes("@opentelemetry/api"));

const PROGRAM = `
  import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
  import { connect, disconnect } from "poutine";

  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  provider.register();
  const db = connect();
  const { _id } = await db.insert("posts", { title: "hush" });
  ${recipe.code.join("\n")}

  const request = (name, work) =>
    trace.getTracer("app").startActiveSpan(name, (span) => db.pin(work, { reserve: false }).finally(() => span.end()));
  await Promise.all(Array.from({ length: 64 }, (_, n) => request("read " + n, () => db.collection("posts").byId(_id))));
  await request("clash", () => db.insert("posts", { _id, title: "hush" })).catch(() => {});
  await disconnect();

  await provider.forceFlush();
  const finished = exporter.getFinishedSpans();
  const nameOf = (id) => finished.find((span) => span.spanContext().spanId === id)?.name;
  const shown = finished.map(({ name, attributes, status, parentSpanContext }) =>
    ({ name, attributes, status, parent: nameOf(parentSpanContext?.spanId) }));
  console.log(JSON.stringify(shown.filter(({ attributes }) => "db.system.name" in attributes)));`;

describe("the recipe for OpenTelemetry, with the real SDK", function () {
  this.timeout(2 * RUN_TIMEOUT);
  const test = useDatabase();

  it("gives 64 batched requests a span each, under its own request and with no values", async () => {
    await test.native.command({ profile: 2 });
    const { code, stdout, stderr } = await runScript(PROGRAM, { env: { MONGODB_URI: test.uri }, timeout: RUN_TIMEOUT });
    await test.native.command({ profile: 0 });
    assert.equal(code, 0, stderr);
    const finds = await test.native.collection("system.profile").countDocuments({ "command.find": "posts" });
    assert.ok(finds > 0 && finds < 8, `${finds} commands`);

    const about = { "db.system.name": "mongodb", "db.namespace": test.name, "db.collection.name": "posts" };
    const read = { name: "find posts", attributes: { ...about, "db.operation.name": "find" }, status: { code: 0 } };
    const clash = {
      name: "insert posts",
      attributes: { ...about, "db.operation.name": "insert", "error.type": "DuplicateKeyError" },
      status: { code: 2 },
      parent: "clash",
    };
    const reads = Array.from({ length: 64 }, (_, n) => ({ ...read, parent: `read ${n}` }));
    assert.deepEqual(new Set(JSON.parse(stdout)), new Set([...reads, clash]));
  });
});
