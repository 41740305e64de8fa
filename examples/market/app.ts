// An API for the clerks of many shops, which share their collections.
import { sValidator } from "@hono/standard-validator";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { connect, NotFoundError, QueryError, schemaOf, toJson, ValidationError, withContext } from "poutine";
import { Clerk, Order, Product } from "./models";
import { receipts } from "./receipts";

const NewProduct = schemaOf(Product, "create", { pick: ["sku", "title", "cents", "stock"] });
const ProductChange = schemaOf(Product, "update", { pick: ["title", "cents", "stock"] });
const NewOrder = schemaOf(Order, "create", { pick: ["product_id", "qty", "email"] });

export const app = new Hono();

// This is the only place that names the shop. No handler filters by it.
app.use(async (c, next) => {
  const token = c.req.header("authorization")?.replace(/^Bearer /, "") ?? "";
  const clerk = await Clerk.whereEqual({ token }).one();
  if (!clerk) throw new HTTPException(401, { message: "Sign in first." });
  await withContext({ shop: clerk.shop_id, clerk: clerk.name }, next);
});

app.get("/products", async (c) => c.json(toJson(await Product.asc("title").paginate({ page: c.req.query("page") }))));

app.post("/products", sValidator("json", NewProduct), async (c) =>
  c.json(toJson(await Product.create(c.req.valid("json"))), 201),
);

app.patch("/products/:id", sValidator("json", ProductChange), async (c) => {
  const product = await Product.find().orFail().byId(c.req.param("id"));
  return c.json(toJson(await product.update(c.req.valid("json"))));
});

app.get("/products/:id/trail", async (c) => Response.json(await Product.find().trail(c.req.param("id"))));

app.get("/orders", async (c) => c.json(toJson(await Order.desc("created_at").include("product").paginate())));

app.post("/orders", sValidator("json", NewOrder), async (c) => {
  const values = c.req.valid("json");
  const order = await connect().transaction(async () => {
    const inStock = Product.where({ _id: values.product_id, stock: { $gte: values.qty } });
    const { matched } = await inStock.update({ $inc: { stock: -values.qty } });
    if (matched === 0) throw new HTTPException(409, { message: "The shop does not have that many." });
    const made = await Order.create(values);
    await receipts.add({ shop: String(made.shop_id), order: made.id });
    return made;
  });
  return c.json(toJson(order), 201);
});

app.onError((error, c) => {
  if (error instanceof HTTPException) return c.json({ error: error.message }, error.status);
  if (error instanceof ValidationError) return c.json({ error: error.errors }, 422);
  if (error instanceof NotFoundError) return c.json({ error: "There is no such thing." }, 404);
  if (error instanceof QueryError) return c.json({ error: error.message }, 400);
  console.error(error);
  return c.json({ error: "Something went wrong on the server." }, 500);
});
