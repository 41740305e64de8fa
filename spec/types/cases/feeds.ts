import { expectTypeOf } from "expect-type";
import type { Feed } from "poutine";

interface Order {
  _id: number;
  paid: boolean;
}
declare const feed: Feed<Order>;
declare const loose: Feed;

// Only an update may or may not have its row
feed.on("insert", ({ document }) => expectTypeOf(document).toEqualTypeOf<Order>());
feed.on("update", ({ document }) => expectTypeOf(document).toEqualTypeOf<Order | null>());
feed.on("remove", ({ document }) => expectTypeOf(document).toEqualTypeOf<null>());
loose.on("remove", ({ id }) => expectTypeOf(id).toBeUnknown());

export async function loop(): Promise<void> {
  for await (const event of feed) {
    expectTypeOf(event.id).toEqualTypeOf<number>();
    if (event.type === "insert") expectTypeOf(event.document).toEqualTypeOf<Order>();
  }
}
