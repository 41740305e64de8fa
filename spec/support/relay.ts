// A TCP relay in front of one of the specs' servers, which holds a command, or loses it or its reply, on request.
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { BSON, ObjectId, type Document } from "mongodb";
import { HOST } from "../../lib/testing/mongod/port";

const OP_MSG = 2013;
/** After a message's header, its flags, and the kind of its first section. */
const BODY_AT = 21;
/** In bytes. */
const HALF_WAY = 200_000;
const CHATTER = ["hello", "ismaster", "isMaster", "endSessions"];

export interface RelayedCommand {
  readonly name: string;
  readonly collection: string | undefined;
  /** Without the statements of a write of many, which travel beside it. */
  readonly body: Document;
}

interface RelayOptions {
  /** Answers a handshake as a server behind a load balancer does. */
  readonly loadBalancer?: boolean;
  /** Each command waits for this before it goes on to the server. If it gives a reply, the client gets that instead. */
  readonly hold?: (command: RelayedCommand) => Promise<Document | void> | Document | void;
  /** Fields to add to a command on its way. */
  readonly add?: (command: RelayedCommand) => Document | undefined;
}

export interface Cut {
  /** "before": the server never gets the command. "after": it runs the command, and the reply is lost. */
  readonly when: "before" | "after";
  /** Only commands on this collection count. */
  readonly collection?: string;
  /** How many such commands pass first. */
  readonly skip?: number;
  /** Breaks every other connection too, and refuses new ones until `comeBack`. */
  readonly stayAway?: boolean;
  /** Runs while the command or its reply is held, before the connection breaks. */
  readonly meanwhile?: () => unknown;
}

interface Planned extends Cut {
  readonly name: string;
  skip: number;
  done(): void;
}

export type Relay = Awaited<ReturnType<typeof startRelay>>;

/** `serverUri` is that of a standalone server, a one-member replica set or one router. Call `stop` when done. */
export async function startRelay(serverUri: string, { loadBalancer = false, hold, add }: RelayOptions = {}) {
  const address = new URL(serverUri);
  const serverPort = Number(address.port);
  const sockets = new Set<Socket>();
  const commands: RelayedCommand[] = [];
  const planned: Planned[] = [];
  let isAway = false;
  let cutsHalfWay = 0;

  function stayAway() {
    isAway = true;
    for (const socket of sockets) socket.destroy();
  }

  function cutFor({ name, collection }: RelayedCommand) {
    const place = planned.findIndex((cut) => cut.name === name && (cut.collection ?? collection) === collection);
    return place >= 0 && planned[place].skip-- === 0 ? planned.splice(place, 1)[0] : undefined;
  }

  function relay(client: Socket) {
    if (isAway) return void client.destroy();
    const server = connect({ port: serverPort, host: HOST, noDelay: true });
    const hangUp = () => [client, server].forEach((socket) => socket.destroy());
    for (const socket of [client, server]) {
      sockets.add(socket);
      socket.on("error", hangUp).on("close", () => {
        sockets.delete(socket);
        hangUp();
      });
    }
    async function carryOut(cut: Planned) {
      await cut.meanwhile?.();
      if (cut.stayAway) stayAway();
      hangUp();
      cut.done();
    }
    let cut: Planned | undefined;
    let unfinished = 0;
    client.on("data", ({ length }) => {
      if ((unfinished += length) < HALF_WAY || cutsHalfWay === 0 || client.destroyed) return;
      cutsHalfWay--;
      hangUp();
    });
    // An unacknowledged write has no reply, so the next command may arrive while it is held.
    let turn = Promise.resolve();
    onMessages(client, (message) => {
      unfinished = 0;
      const command = commandIn(message);
      if (!hold) return forward(message, command);
      turn = turn
        .then(() => command && hold(command))
        .then((reply) => (reply ? void client.write(replyTo(message, reply)) : forward(message, command)), failLoudly);
    });
    function failLoudly(error: unknown) {
      console.error(error);
      hangUp();
    }
    function forward(message: Buffer, command: RelayedCommand | undefined) {
      cut = command && cutFor(command);
      if (cut?.when === "before") return void carryOut(cut);
      if (command) commands.push(command);
      server.write(withFields(message, command && add?.(command)));
    }
    let replies = 0;
    onMessages(server, (message) =>
      cut ? carryOut(cut) : client.write(loadBalancer && replies++ === 0 ? withServiceId(message) : message),
    );
  }

  const listener = createServer({ noDelay: true }, relay).listen(0, HOST);
  await once(listener, "listening");
  address.port = String((listener.address() as AddressInfo).port);
  // A member names its own address, by which the driver would go round the relay.
  if (address.searchParams.has("replicaSet")) address.searchParams.set("directConnection", "true");
  if (loadBalancer) address.search = "loadBalanced=true";

  return {
    /** `serverUri`, but through the relay. */
    uri: address.href,
    /** Those that reached the server, without the driver's handshakes. */
    commands,
    /** Breaks the connection at the next command of this name, once. Resolves when it has. */
    cut: (name: string, cut: Cut) => new Promise<void>((done) => planned.push({ skip: 0, ...cut, name, done })),
    /** Breaks the connection while the next command of many megabytes is still being sent, once. */
    cutHalfWay: () => void cutsHalfWay++,
    /** How many cuts still wait for their command. */
    get pendingCuts() {
      return planned.length + cutsHalfWay;
    },
    stayAway,
    comeBack: () => void (isAway = false),
    async stop() {
      stayAway();
      await new Promise((resolve) => listener.close(resolve));
    },
  };
}

/** Each message starts with its length. */
function onMessages(socket: Socket, handle: (message: Buffer) => unknown) {
  let held: Buffer = Buffer.alloc(0);
  socket.on("data", (chunk: Buffer) => {
    held = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    while (held.length >= 4 && held.length >= held.readInt32LE()) {
      const message = held.subarray(0, held.readInt32LE());
      held = held.subarray(message.length);
      handle(message);
    }
  });
}

function commandIn(message: Buffer): RelayedCommand | undefined {
  if (message.readInt32LE(12) !== OP_MSG) return undefined;
  const body = BSON.deserialize(message.subarray(BODY_AT, BODY_AT + message.readInt32LE(BODY_AT)));
  const [name] = Object.keys(body);
  if (CHATTER.includes(name)) return undefined;
  const collection = name === "getMore" ? body.collection : body[name];
  return { name, collection: typeof collection === "string" ? collection : undefined, body };
}

/** The reply to a handshake, as a server behind a load balancer gives it. */
function withServiceId(reply: Buffer) {
  const hello = BSON.deserialize(reply.subarray(BODY_AT), { promoteValues: false });
  const body = BSON.serialize({ ...hello, serviceId: new ObjectId("0".repeat(24)) });
  const message = Buffer.concat([reply.subarray(0, BODY_AT), body]);
  message.writeInt32LE(message.length);
  return message;
}

/** For a message whose only section is its body. It joins bytes, since decoding would lose types and the order of keys. */
function withFields(message: Buffer, fields: Document | undefined) {
  if (fields === undefined) return message;
  const longer = Buffer.concat([message.subarray(0, -1), BSON.serialize(fields).subarray(4)]);
  longer.writeInt32LE(longer.length);
  longer.writeInt32LE(longer.length - BODY_AT, BODY_AT);
  return longer;
}

function replyTo(request: Buffer, reply: Document) {
  const message = Buffer.concat([Buffer.alloc(BODY_AT), BSON.serialize(reply)]);
  message.writeInt32LE(message.length);
  message.writeInt32LE(request.readInt32LE(4), 8);
  message.writeInt32LE(OP_MSG, 12);
  return message;
}
