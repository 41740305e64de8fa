// What a request to the forum may say. Both of its versions use this.
import type { Request } from "express";
import { z } from "zod";
import { HttpError } from "../api/errors";
import { parse } from "../api/input";

export const PER_PAGE = 20;

const listing = z.strictObject({
  state: z.enum(["open", "solved"]).optional(),
  sort: z.enum(["active_at", "reply_count"]).default("active_at"),
  page: z.coerce.number().int().min(1).max(1000).default(1),
});
const reply = z.strictObject({ text: z.string().trim().min(1).max(5000) });
const id = z.string().regex(/^[0-9a-f]{24}$/);

export const input = {
  listing: (request: Request) => parse(listing, request.query, "the query string"),
  reply: (request: Request) => parse(reply, request.body, "the JSON body"),
  id: (request: Request) => parse(id, request.params.id, "the id"),
};

export function tokenOf(request: Request): string {
  return request.headers.authorization?.replace(/^Bearer /, "") ?? "";
}

export function found<T>(row: T | null): T {
  if (row === null) throw new HttpError(404, "There is no such thing.");
  return row;
}
