// `npm run market`: shops that share their collections, with request schemas, an audit trail and a job. The API is in market/.
import { Clerk, Order, Product, Shop } from "./market/models";
import { receipts, receiptText } from "./market/receipts";
import { openShops, tour } from "./market/tour";
import { withDemoDatabase } from "./support/database";

void withDemoDatabase(["shops", "clerks", "products", "products.vermongo", "orders", "_jobs"], async (db) => {
  await db.sync([Shop, Clerk, Product, Order]);
  await openShops();
  await tour((request, status, body) => console.log(`\n${request}\n  ${status} ${JSON.stringify(body)}`));

  console.log("\nOnly the order that was stored has left a job:");
  await receipts.drain(async (receipt) => console.log(`  ${await receiptText(receipt)}`));
});
