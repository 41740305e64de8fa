import { randomUUID } from "node:crypto";
import { command } from "./command";
import { Member, type MemberOptions } from "./member";
import { HOST } from "./port";

export interface Login {
  readonly user: string;
  readonly password: string;
  /** The database that holds the user. Default: admin. */
  readonly database?: string;
}

export interface StandaloneOptions extends Omit<MemberOptions, "auth" | "routesFor"> {
  /** Turns access control on, with this one user, who may do everything. */
  readonly login?: Login;
}

export interface Standalone {
  /** With no login and no database. */
  readonly uri: string;
  readonly host: string;
  readonly port: number;
  readonly member: Member;
  stop(): Promise<void>;
}

export async function startStandalone({ login, ...options }: StandaloneOptions = {}): Promise<Standalone> {
  const member = await Member.start({ ...options, auth: login !== undefined });
  try {
    if (login) await createUser(member, login);
  } catch (error) {
    await member.stop();
    throw error;
  }
  return { uri: `mongodb://${member.address}/`, host: HOST, port: member.port, member, stop: () => member.stop() };
}

/** A server with no users accepts only a first one in "admin", so a passing one there makes the one that is wanted. */
async function createUser(member: Member, { user, password, database }: Login): Promise<void> {
  const roles = [{ role: "root", db: "admin" }];
  const first = { username: randomUUID(), password: randomUUID() };
  await command(member, { createUser: first.username, pwd: first.password, roles });
  await command(member, { createUser: user, pwd: password, roles }, database, first);
  await command(member, { dropUser: first.username }, "admin", first);
}
