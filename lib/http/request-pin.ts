// What a request's pin is, whichever kind of server the request came through.
import { PIN_RULES } from "../database/handle-calls";
import { poolOf } from "../pool/manager";
import { checkJoining, checkPinOptions, Pin, type PinOptions } from "../pool/pin";
import { checkOptions, text } from "../query/options";

/** The options of `pinRequests` and `pinFetch`. */
export interface PinRequestsOptions extends PinOptions {
  /** The configuration to pin. Default: the default configuration. */
  readonly name?: string | undefined;
}

export function requestOptions(given: unknown, call: string): PinRequestsOptions {
  const options = checkOptions<PinRequestsOptions>(given, { ...PIN_RULES, name: text }, call);
  checkPinOptions(options);
  return options;
}

/** A request may ask for its pin twice, in an app and in its router. In a WeakMap, each pin would outlive a collection of young garbage. */
const PINS = Symbol("pins");

interface AnyRequest {
  readonly method?: string;
  readonly url?: string;
  readonly originalUrl?: string;
  [PINS]?: readonly Pin[];
}

/** The pin that the request has in this configuration, or a new one, which is given to `prepare`. */
export function pinOf(request: AnyRequest, options: PinRequestsOptions, prepare?: (pin: Pin) => void): Pin {
  const pool = poolOf(options.name);
  const pins = request[PINS] ?? [];
  let pin = pins.find(({ queue }) => queue.pool === pool && !queue.closed);
  if (pin === undefined) {
    const { dedicated, reserve = dedicated ?? pool.settings.dedicated } = options;
    pin = new Pin(pool, { what: `the request ${request.method} ${pathOf(request)}` }, { dedicated, reserve });
    Reflect.set(request, PINS, [...pins, pin.register()]);
    prepare?.(pin);
  }
  checkJoining(pin.queue, options);
  return pin;
}

/** The origin and the query string are left out: they may hold secrets, and this ends up in error messages. */
function pathOf({ originalUrl, url }: AnyRequest): string | undefined {
  return (originalUrl ?? url)
    ?.split("?")[0]
    .replace(/^\w+:\/\/[^/]*/, "")
    .slice(0, 200);
}
