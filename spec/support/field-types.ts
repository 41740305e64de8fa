// Types made with `fieldType`. No `cast` takes its stored form, so a value that is converted twice shows.
import { fieldType, Int32 } from "../../lib";

export class Cents {
  constructor(public amount: number) {}

  static parse(text: unknown) {
    if (typeof text !== "string" || !/^-?\d+\.\d\d$/.test(text)) throw new Error("must be an amount such as 1.50");
    return new Cents(Number(text.replace(".", "")));
  }

  toString() {
    return (this.amount / 100).toFixed(2);
  }
}

export const Money = fieldType({
  name: "Money",
  stored: Int32,
  cast: (value: Cents | string) => (value instanceof Cents ? value : Cents.parse(value)),
  store: (value) => value.amount,
  load: (amount) => new Cents(amount),
  json: (value) => value.toString(),
});

/** Its values are plain objects. */
export const Size = fieldType({
  name: "Size",
  stored: String,
  cast(value: { width: number; height: number } | string) {
    const [width, height] = typeof value === "string" ? value.split(" by ").map(Number) : [value.width, value.height];
    if (!(width > 0 && height > 0)) throw new Error("must be a size such as 3 by 4");
    return { width, height };
  },
  store: ({ width, height }) => `${width}x${height}`,
  load: (text) => ({ width: parseInt(text), height: Number(text.split("x")[1]) }),
  json: ({ width, height }) => `${width} by ${height}`,
});

/** Text with a nonce. `store` always writes the nonce 0, so a row that keeps another nonce was not stored anew. */
export const Sealed = fieldType({
  name: "Sealed",
  stored: String,
  comparable: false,
  cast(value: string) {
    if (typeof value !== "string" || value.includes("|")) throw new Error("must be text");
    return value;
  },
  store: (text) => `${text}|0`,
  load: (sealed) => sealed.split("|")[0],
});

/** An id that shows nothing of itself to a walk over its properties. */
export class Key {
  readonly #value;

  constructor(value) {
    this.#value = value;
  }

  unwrap() {
    return this.#value;
  }
}

export const keyStoredAs = (stored) =>
  fieldType({
    name: "Key",
    stored,
    cast: (key: Key) => (key instanceof Key ? key : undefined),
    store: (key) => key.unwrap(),
    load: (value) => new Key(value),
  });
