// What a request may say. Field names come from the tables here, and never from the client.
import { z } from "zod";
import { HttpError } from "./errors";

export const FILTERS = { genre: "Major Genre", director: "Director", mpaa: "MPAA Rating" } as const;
export const SORTS = { title: "Title", rating: "IMDB Rating", gross: "Worldwide Gross", votes: "votes" } as const;

const sortNames = Object.keys(SORTS).flatMap((name) => [name, `-${name}`]);
const whole = (most: number) => z.coerce.number().int().min(1).max(most);

export const listing = z.strictObject({
  genre: z.string().optional(),
  director: z.string().optional(),
  mpaa: z.string().optional(),
  sort: z.enum(sortNames).default("title"),
  page: whole(100_000).default(1),
  perPage: whole(100).default(20),
});

export const ballot = z.strictObject({ voter: z.string().trim().min(1).max(100), stars: z.int().min(1).max(5) });

export function parse<T>(schema: z.ZodType<T>, input: unknown, what: string): T {
  const { data, error } = schema.safeParse(input);
  if (!error) return data;
  throw new HttpError(400, error.issues.map(({ path, message }) => `${path.join(".") || what}: ${message}`).join("; "));
}
