import { declareAudit } from "../behaviors/history/audit";
import { AUDIT } from "../behaviors/history/stamps";
import type { Owner } from "../behaviors/declarations";
import { ConfigError, QueryError } from "../errors";
import { uncopied } from "../query/options";
import { toStored } from "../schema/values";
import type { AuthorOf } from "../types/trail";
import type { Definition } from "./definition/definition";
import { isInstance, recordOf } from "./tracking/instance";

export const authorRule = uncopied(
  "a function that returns the author, such as (context) => context.user",
  (value) => typeof value === "function",
);

/** An instance stands for its id, so that a user's whole row, with its secrets, is not copied into every version. */
export function declareAuthors(owner: Owner, definition: Definition | undefined, authorOf: AuthorOf): void {
  if (definition?.fields.storedAs(AUDIT)) {
    throw new ConfigError(
      `${definition.name} has a field that is stored as "${AUDIT}", where an audit keeps its authors. Store yours under another name.`,
    );
  }
  declareAudit(owner, async (context) => {
    const author = await authorOf(context);
    if (typeof author === "function" || typeof author === "symbol")
      throw new QueryError(
        `The author of a write is a ${typeof author}, which cannot be stored. Return an id or a name.`,
      );
    if (!isInstance(author)) return author;
    const record = recordOf(author);
    if (record.id === undefined)
      throw new QueryError("The author of a write is an instance with no id. Save it first.");
    return toStored(record.definition.idField, record.id);
  });
}
