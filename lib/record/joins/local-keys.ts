// The keys that a `$lookup` seeks for a row: what `keysAcross` makes of the row's key, as an expression for the server.

import { type Document, MinKey } from "mongodb";
import groupBy from "lodash/groupBy";
import { QueryError } from "../../errors";
import { performInternal } from "../../operation/internal";
import type { Find } from "../../operation/operation";
import type { Join } from "../../operation/related";
import { asStored, type Field } from "../../schema/field";
import { NORMALIZING } from "../../schema/normalizer";
import { distinctKeys, joinKey } from "../../values/join-key";
import { valuesAt } from "../../values/paths";

/** To `$lookup`, a missing key and an empty list both match every row that lacks the key. No row has this value. */
export const NO_KEY = { $literal: new MinKey() };

const MAX_TRANSLATED = 10_000;

/** An expression for the related rows' keys, given an expression for one key. */
interface Translation {
  (key: string): unknown;
  readonly givesList?: boolean;
}

/** `related` reads the rows that may be joined. Returns nothing where the row's own `_id` serves as it is. */
export async function localKeys(join: Join, path: string, related: Find): Promise<unknown> {
  const translate = byType(single(join.from as Field), single(join.to as Field)) ?? (await byTable(join, related));
  if (path === "_id" && !translate.givesList && join.depth === 0) return undefined;
  if (join.depth === 0 && !translate.givesList) return { $ifNull: [translate(`$${path}`), NO_KEY] };
  let keys: unknown = [`$${path}`];
  // One level more than is declared, since a value that holds anything may be a list.
  for (let level = 0; level < Math.max(join.depth, 1); level++) keys = flattened(keys);
  const present = { $filter: { input: keys, cond: { $gt: ["$$this", null] } } };
  const translated = { $map: { input: present, as: "key", in: translate("$$key") } };
  return { $concatArrays: [translate.givesList ? flattened(translated) : translated, [NO_KEY]] };
}

export function flattened(input: unknown): Document {
  const items = { $cond: [{ $isArray: "$$this" }, "$$this", ["$$this"]] };
  return { $reduce: { input, initialValue: [], in: { $concatArrays: ["$$value", items] } } };
}

function single(field: Field): Field {
  return asStored(field.item ?? field);
}

/** The usual pairs of types, which the server can convert by itself. */
function byType(from: Field, to: Field): Translation | undefined {
  if (to.normalizer && NORMALIZING.some((option) => from[option] !== to[option])) return undefined;
  const isWhole = ({ kind, numeric }: Field): boolean => !!numeric && !["number", "double", "decimal"].includes(kind);
  if (to.kind === "objectId" && (from.kind === "objectId" || from.kind === "string")) return asObjectId;
  if (to.kind === "string" && from.kind === "objectId") return asTexts;
  const isAlike = from.kind === to.kind || (isWhole(from) && isWhole(to));
  const isPlain = !["any", "hash", "nested", "map"].includes(from.kind);
  // An `_id` that its model does not declare may be of any type.
  const isLoose = (id: Field, key: Field): boolean => !!id.automatic && id.key === "_id" && !!key.numeric;
  return (isAlike && isPlain) || isLoose(from, to) || isLoose(to, from) ? (key) => key : undefined;
}

/** Hex digits of mixed case are no usual text of an id. */
function asObjectId(key: string): Document {
  const isUsual = { $in: [key, [{ $toLower: key }, { $toUpper: key }]] };
  const converted = { $cond: [isUsual, { $convert: { input: key, to: "objectId", onError: NO_KEY } }, NO_KEY] };
  return { $cond: [{ $eq: [{ $type: key }, "string"] }, converted, key] };
}

const asTexts: Translation = Object.assign(
  (key: string) => {
    const texts = [{ $toString: key }, { $toUpper: { $toString: key } }];
    return { $cond: [{ $eq: [{ $type: key }, "objectId"] }, texts, [key]] };
  },
  { givesList: true },
);

/** For any other pair, the related keys are read first, and each is listed with the keys that lead to it. */
async function byTable(join: Join, related: Find): Promise<Translation> {
  const { filter, options } = related;
  const query = { filter, options, fields: [join.farKey], limit: MAX_TRANSLATED + 1 };
  const { rows } = await performInternal(related, query, { kind: "find" });
  const farKeys = distinctKeys(rows.flatMap((row) => valuesAt(row, join.farKey) ?? []));
  if (rows.length > MAX_TRANSLATED || join.toNear([]) === undefined) {
    throw new QueryError(
      `The server cannot convert "${join.key}" to "${join.farKey}" of "${join.target.collection}", which is declared otherwise, and there are too many keys to list. Declare the two alike, or use include.`,
    );
  }
  const pairs = farKeys.flatMap((far) => (join.toNear([far]) ?? []).map((near) => ({ near, far })));
  const groups = Object.values(groupBy(pairs, ({ near }) => joinKey(near)));
  const nears = { $literal: groups.map(([{ near }]) => near) };
  // A key that is not listed has the place -1, which is that of the empty list at the end.
  const fars = { $literal: [...groups.map((group) => group.map(({ far }) => far)), []] };
  return Object.assign((key: string) => ({ $arrayElemAt: [fars, { $indexOfArray: [nears, key] }] }), {
    givesList: true,
  });
}
