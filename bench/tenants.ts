import { Child } from "./child";
import { smallRow } from "./rows";
import { progress, type Setting } from "./setting";
import { figure, type Table } from "./table";
import type { TenantCalls } from "./tenants-worker";

export async function measureTenants({ uri, db, quick }: Setting): Promise<Table> {
  const counts = quick ? [1, 2, 4] : [1, 100, 1000];
  const names = Array.from({ length: Math.max(...counts) }, (_, n) => `poutine-bench-tenant-${n}`);
  for (const [n, name] of names.entries()) await db.client.db(name).collection("small").insertOne(smallRow(n));
  const rows = [];
  for (const count of counts) {
    const worker = new Child<TenantCalls>("tenants-worker.ts");
    try {
      const { sockets, heap } = await worker.call("serve", uri, names.slice(0, count), quick ? count : 10_000);
      rows.push([count.toLocaleString("en"), String(sockets), figure(heap / 2 ** 20)]);
    } finally {
      worker.stop();
    }
    progress(".");
  }
  return { title: "Tenants", head: ["Databases", "Open sockets", "Heap of the process, MB"], rows };
}
