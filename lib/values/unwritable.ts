// The driver reads three kinds of value that it cannot write: a date beyond JavaScript's range, a DBPointer, and BSON's
// old `undefined`. The server can make the first from a number, and can take the others from the row that has them.
// For another row, such as an archive entry, only the server's JavaScript can make those two.
import { type DBRef, Long } from "mongodb";
import { keyOrderOf } from "./hidden-form";
import { isContainer, isPlainObject } from "./objects";

let isInUse = false;

/** Stands for a value that the driver cannot write, in a row that is to be written back. */
export class Unwritable {
  constructor(
    /** The server's name for its type. */
    readonly type: "date" | "dbPointer" | "undefined",
    /** What the driver can write that is most like it. */
    readonly nearest: unknown,
    /** How the server makes the exact value, where `nearest` differs from it. */
    readonly expression?: unknown,
  ) {
    isInUse = true;
  }

  /** Whether it cannot be written until it has been found in a stored row. */
  get needsRow(): boolean {
    return this.type !== "date" && this.expression === undefined;
  }

  toBSON(): unknown {
    return this.nearest;
  }
}

export function farDate(milliseconds: bigint): Unwritable {
  const [rounded, exact] = [Number(milliseconds), Long.fromBigInt(milliseconds)];
  const nearest = Object.assign(new Date(NaN), { getTime: () => rounded });
  return new Unwritable("date", nearest, Long.fromNumber(rounded).equals(exact) ? undefined : { $toDate: exact });
}

/** Whether there is an unwritable value at any depth. It costs nothing in a process that has never met one. */
export function hasUnwritable(value: unknown, test: (found: Unwritable) => boolean = () => true): boolean {
  if (!isInUse) return false;
  if (value instanceof Unwritable) return test(value);
  return isContainer(value) && Object.values(value).some((part) => hasUnwritable(part, test));
}

/** Whether only a pipeline can write a value as it is. */
export function needsPipeline(value: unknown): boolean {
  return hasUnwritable(value, (found) => found.expression !== undefined || found.needsRow);
}

/** A value as a pipeline has to be given it. */
export function expressionFor(value: unknown): unknown {
  if (!needsPipeline(value)) return { $literal: value };
  if (value instanceof Unwritable) return value.expression ?? byScript(value);
  if (!isPlainObject(value)) return (value as unknown[]).map(expressionFor);
  const keys = [...new Set([...(keyOrderOf(value) ?? []), ...Object.keys(value)])].filter(
    (key) => value[key] !== undefined,
  );
  // In an object expression, a key could be taken for an operator or a path.
  return { $arrayToObject: [keys.map((key) => [{ $literal: key }, expressionFor(value[key])])] };
}

/** The pointer's name and id travel as arguments, so they stay data. A script's result keeps such a type only inside an array. */
function byScript({ type, nearest }: Unwritable): unknown {
  const made = (body: string, args: unknown[] = []): unknown => ({ $first: { $function: { lang: "js", args, body } } });
  if (type === "undefined") return made("function () { return [undefined]; }");
  const { db, collection, oid } = nearest as DBRef;
  const name = db === undefined ? collection : `${db}.${collection}`;
  return made("function (name, id) { return [new DBPointer(name, id)]; }", [{ $literal: name }, oid]);
}
