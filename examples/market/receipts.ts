import { withContext } from "poutine";
import { queue } from "poutine/jobs";
import { Order } from "./models";

interface Receipt {
  shop: string;
  order: string;
}

export const receipts = queue<Receipt>("receipts");

/** A job has no context of its own, so its payload names the shop. */
export function receiptText({ shop, order: id }: Receipt): Promise<string> {
  return withContext({ shop }, async () => {
    const order = await Order.include("product").orFail().byId(id);
    return `To ${order.email}: thank you for ${order.qty} of ${order.product.loaded?.title}.`;
  });
}
