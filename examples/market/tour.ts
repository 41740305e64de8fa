// Two made-up shops, and the requests that their clerks make.
import { app } from "./app";
import { Clerk, Shop } from "./models";

export async function openShops(): Promise<void> {
  for (const name of ["north", "south"]) {
    const shop = await Shop.create({ name });
    await Clerk.create({ name: `clerk of ${name}`, token: name, shop_id: shop._id });
  }
}

/** `report` hears of each request with its answer. */
export async function tour(report: (request: string, status: number, body: unknown) => void): Promise<void> {
  async function ask(shop: string, method: string, path: string, body?: object): Promise<{ _id: string }> {
    const headers = { authorization: `Bearer ${shop}`, "content-type": "application/json" };
    const response = await app.request(path, { method, headers, body: body && JSON.stringify(body) });
    const answer = (await response.json()) as { _id: string };
    report(`${shop}: ${method} ${path}${body ? ` ${JSON.stringify(body)}` : ""}`, response.status, answer);
    return answer;
  }

  const fries = { sku: "FRIES", title: "Fries", cents: 450, stock: 3 };
  const { _id } = await ask("north", "POST", "/products", fries);
  await ask("south", "POST", "/products", fries);
  await ask("north", "POST", "/products", fries);
  await ask("north", "POST", "/products", { sku: "gravy", title: "Gravy", cents: -1, orders_count: 9 });
  await ask("south", "PATCH", `/products/${_id}`, { cents: 1 });
  await ask("north", "PATCH", `/products/${_id}`, { cents: 500 });
  const order = { product_id: _id, qty: 2, email: "buyer@example.com" };
  await ask("north", "POST", "/orders", order);
  await ask("north", "POST", "/orders", order);
  await ask("north", "GET", `/products/${_id}/trail`);
  await ask("north", "GET", "/products");
  await ask("north", "GET", "/orders");
  await ask("south", "GET", "/orders");
}
