import { isDeepStrictEqual } from "node:util";
import { ConfigError } from "../../errors";
import { copyValue, isPlainData } from "../../values/copy";
import { isSame } from "../../values/equality";
import { describe, isError, isThenable } from "../../values/objects";
import { type Opaque, opaqueOf, registerOpaque } from "../../values/opaque";
import type { Field, Refusal } from "../field";
import { stateReadBy } from "./state";

/** The options of `fieldType`, with no types for the values. */
export interface Conversions {
  readonly name: string;
  readonly comparable?: boolean;
  cast(given: unknown): unknown;
  store(live: unknown): unknown;
  load(stored: unknown): unknown;
  json?(live: unknown): unknown;
}

/** Calls the user's functions for one type, and holds them to their contract. */
export class Converter implements Opaque {
  constructor(
    private readonly conversions: Conversions,
    /** The built-in type that the values are stored as. */
    private readonly base: Field,
  ) {}

  /** Returns the live value, or `undefined` if the user's `cast` refuses the input. A user's instance is copied. */
  cast(given: unknown): unknown {
    const live = this.#tryCast(given);
    if (live === undefined) return undefined;
    if (opaqueOf(given) === this && !this.#differ(live, given)) return given;
    if (isPlainData(live) && isDeepStrictEqual(live, given)) return given;
    // A value is cast each time that it is looked at on its way to the server.
    const again = live === given ? live : this.#tryCast(live);
    if (again === undefined || this.#differ(again, live)) {
      throw new ConfigError(
        `The cast of ${this.conversions.name} refuses or changes its own result. It must accept a live value, and leave it equal. Convert to the stored form in store.`,
      );
    }
    return isPlainData(live) ? copyValue(live) : this.copy(live as object);
  }

  refusalOf(given: unknown): Refusal {
    const message = `must be a valid ${this.conversions.name}`;
    try {
      this.conversions.cast(given);
      return { message };
    } catch (cause) {
      return { message: messageOf(cause) || message, cause };
    }
  }

  /** Returns the user's stored form as a live value of the base type, or `undefined` if the base type cannot hold it. */
  store(live: unknown): unknown {
    return this.base.cast(this.#call("store", live, "a value"));
  }

  /** Returns `undefined` for a stored value of another type than the base type. `name` is the field's. */
  load(stored: unknown, name = ""): unknown {
    const { base } = this;
    const value = base.load(stored, {});
    if (typeof value === "string" && base.kind !== "string") return undefined;
    // A sum or an $inc on the server may outgrow 32 bits, and is a number all the same.
    const input = base.kind === "int32" && typeof value === "number" ? value : base.cast(value);
    if (input === undefined) return undefined;
    const live = this.#call("load", input, name ? `the stored value of "${name}"` : "a stored value");
    return typeof live === "object" && live !== null && !isPlainData(live) ? registerOpaque(live, this) : live;
  }

  /** A value that cannot be stored is not copied. Its save reports why. */
  copy(live: object): unknown {
    const copied = unlessThrown(() => {
      const stored = this.store(live);
      return stored === undefined ? undefined : this.load(stored);
    });
    return copied ?? live;
  }

  stateOf(live: object): unknown {
    const { conversions } = this;
    const store = (value: unknown): unknown => conversions.store(value);
    return unlessThrown(() => (conversions.comparable === false ? stateReadBy(store, live) : store(live)));
  }

  /** True only where two live values are known to differ. */
  #differ(one: unknown, other: unknown): boolean {
    if (one === other) return false;
    if (isPlainData(one) || isPlainData(other)) return !isDeepStrictEqual(one, other);
    const state = this.stateOf(one as object);
    if (state === undefined || isSame(state, this.stateOf(other as object))) return false;
    // A state that is not the same twice, as from a method that encrypts, shows nothing.
    return isSame(state, this.stateOf(one as object));
  }

  #tryCast(given: unknown): unknown {
    const live = unlessThrown(() => this.conversions.cast(given));
    return this.#synchronous("cast", live) ?? undefined;
  }

  #call(step: "store" | "load", value: unknown, what: string): unknown {
    const { name } = this.conversions;
    let result: unknown;
    try {
      result = this.conversions[step](value);
    } catch (cause) {
      throw new ConfigError(`The ${step} of ${name} threw on ${what}: ${messageOf(cause)}`, { cause });
    }
    if (result !== undefined && result !== null) return this.#synchronous(step, result);
    throw new ConfigError(`The ${step} of ${name} must return a value, but returned ${describe(result)} for ${what}.`);
  }

  #synchronous(step: string, result: unknown): unknown {
    if (!isThenable(result)) return result;
    // The error below is the report, so a later rejection must not end the process too.
    result.then(undefined, () => {});
    throw new ConfigError(`The ${step} of ${this.conversions.name} cannot be async. Do that work in a hook.`);
  }
}

export function unlessThrown(work: () => unknown): unknown {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function messageOf(thrown: unknown): string {
  return isError(thrown) ? thrown.message : String(thrown);
}
