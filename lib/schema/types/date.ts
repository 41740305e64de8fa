import { types } from "node:util";
import { copyDocument } from "../../values/checked-copy";
import { scalarType } from "./scalar";

/** A time with no zone would mean something else on each machine. */
export const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;

export const DATE = scalarType({
  kind: "date",
  isNamedBy: isDateClass,
  expected: "a Date, or an ISO date such as 2024-05-01 or 2024-05-01T12:00:00Z",
  bsonTypes: ["date"],
  least: new Date(-8.64e15),
  sizeOf: (live) => live as Date,
  cast: toDate,
  // Copying an invalid Date would throw. NaN is no date either, and validation lists it with the other faults.
  store: (live) => (types.isDate(live) && !toDate(live) ? NaN : copyDocument(live)),
});

/** Fake timers put a class of their own in the place of `Date`, before or after this module is loaded. */
export function isDateClass(type: unknown): boolean {
  return typeof type === "function" && "UTC" in type && (type === Date || /^(Clock|Mock)?Date$/.test(type.name));
}

function toDate(value: unknown): Date | undefined {
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value;
  const day = typeof value === "string" ? ISO_DATE.exec(value)?.[1] : undefined;
  // JavaScript takes 30 February for a day in March.
  return day && toDate(new Date(day))?.toISOString().startsWith(day) ? toDate(new Date(value as string)) : undefined;
}
