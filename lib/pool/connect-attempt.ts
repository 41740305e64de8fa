import {
  MongoCompatibilityError,
  MongoInvalidArgumentError,
  MongoMissingCredentialsError,
  MongoMissingDependencyError,
  MongoParseError,
  MongoServerError,
  type Document,
  type MongoClient,
  type ServerHeartbeatFailedEvent,
  type ServerHeartbeatSucceededEvent,
} from "mongodb";
import type { Settings } from "../config/settings";
import { ConfigError, ConnectionError } from "../errors";
import { isError } from "../values/objects";
import { accessAdvice, hangUpAdvice } from "./connect-advice";
import { isOf } from "./error-classes";
import { closedClient } from "./given-client";
import { ignore } from "./lender";

/** The server's refusals of a handshake: for `maxStalenessSeconds` and `serverApi`. */
const REFUSED_OPTION: unknown[] = [160, 322, 498870];
const MISTAKES = [
  MongoInvalidArgumentError,
  MongoMissingCredentialsError,
  MongoMissingDependencyError,
  MongoParseError,
];
/** Node's and OpenSSL's refusals of an argument, which come before anything is sent. */
const REFUSED_ARGUMENT =
  /^(EISDIR|ERR_(INVALID_|OUT_OF_RANGE|SOCKET_BAD_PORT|OSSL_|CRYPTO_|TLS_INVALID_|SSL_NO_CIPHER))/;

/** Listens while a client connects, to tell a mistake in its options from a server that cannot be reached. */
export class ConnectAttempt {
  lastFailure: Error | undefined;
  /** Rejects at a failure that waiting cannot fix. */
  readonly hopeless: Promise<never>;
  #giveUp: (error: Error) => void = ignore;
  #foundServer = false;
  /** Each server's latest `hello`. */
  readonly #replies = new Map<string, Document>();

  constructor(
    private readonly name: string,
    private readonly settings: Settings,
    private readonly client: MongoClient,
  ) {
    this.hopeless = new Promise((_, reject) => (this.#giveUp = reject));
    this.#listen("on");
  }

  stopListening(): void {
    this.#listen("off");
  }

  explain(cause: Error): ConfigError | ConnectionError {
    const { hosts, client } = this.settings;
    const closed = closedClient(cause, this.name, this.settings);
    if (closed) return closed;
    const reason = cause.message.replace(/[.:\s]+$/, "");
    const toCheck = client ? 'the options of its "client"' : 'its "uri" and "driver" settings';
    const mistake = isMistake(cause) ? `${reason}. Check ${toCheck}.` : this.#mismatch();
    if (mistake) return new ConfigError(`The configuration "${this.name}" cannot be used: ${mistake}`, { cause });
    const fix =
      accessAdvice(cause, this.settings) ??
      hangUpAdvice(cause, this.settings, this.client.options.tls) ??
      "Check that the server is running and reachable, and the host, port, tls and replicaSet settings.";
    return new ConnectionError(`Could not connect "${this.name}" to ${hosts.join(", ")}: ${reason}. ${fix}`, { cause });
  }

  /** Says why none of the servers was chosen, if they have answered and the options are to blame. */
  #mismatch(): string | undefined {
    const { replicaSet, readPreference } = this.client.options;
    const replies = [...this.#replies.values()];
    if (this.#foundServer || replies.length === 0) return undefined;
    // A member that has not joined its set yet has no name to compare.
    if (replicaSet && replies.every(({ setName, isreplicaset }) => setName !== replicaSet && !isreplicaset)) {
      const found = replies[0].setName ? `belongs to "${replies[0].setName}"` : "belongs to none";
      return `its replicaSet is "${replicaSet}", but the server that answered ${found}. Correct it, or leave it out.`;
    }
    const primary = replies.find((reply) => reply.isWritablePrimary ?? reply.ismaster);
    const serving = replies.filter((reply) => reply === primary || reply.secondary);
    if (readPreference.mode === "primary" || !primary?.hosts || serving.length < primary.hosts.length) return undefined;
    return `every member of "${primary.setName}" answered, but none suits the readPreference ${JSON.stringify(readPreference)}. Use another, such as "secondaryPreferred".`;
  }

  #listen(method: "on" | "off"): void {
    this.client[method]("serverHeartbeatFailed", this.#onFailure);
    this.client[method]("serverHeartbeatSucceeded", this.#onReply);
    this.client[method]("connectionCheckOutStarted", this.#onFound);
  }

  readonly #onFailure = ({ failure }: ServerHeartbeatFailedEvent): void => {
    this.lastFailure = failure;
    if (isMistake(failure)) this.#giveUp(failure);
  };

  readonly #onReply = ({ connectionId, reply }: ServerHeartbeatSucceededEvent): void =>
    void this.#replies.set(connectionId, reply);

  readonly #onFound = (): void => void (this.#foundServer = true);
}

function isMistake(error: unknown): boolean {
  if (!isError(error)) return false;
  if (isOf(error, MongoServerError)) return REFUSED_OPTION.includes(error.code);
  if (isOf(error, MongoCompatibilityError)) return /load balanc/.test(error.message);
  const { code, syscall } = error as NodeJS.ErrnoException;
  const isLocal = syscall === "open" || syscall === "bind" || REFUSED_ARGUMENT.test(String(code));
  return isLocal || MISTAKES.some((type) => isOf(error, type)) || isMistake(error.cause);
}
