// What comes along when a connection string is copied from a dashboard, a tutorial or a line of code.
import type { Written } from "./options";
import { SettingError } from "./setting-error";
import { partsOf } from "./uri";
import { warnOnce } from "./warning";

const BRACKETED = /<[^<>]*>/;
/** Only these are quoted: other text in brackets may be the real password. */
const PLACEHOLDER = /^<(?:[-_ ]?(?:your|my|the|db|database|user|name|pass|password|pwd|cluster|host|port|url))+>$/i;

export const SEMICOLON_ADVICE = `"uri" ends with ";", which counts as part of it. Remove it.`;

/** These could be meant, and so are warnings, except in a host. */
export function reportPasted(configuration: string, written: Written): void {
  const say = (what: string): void => warnOnce("POUTINE_PASTED_SETTING", `Configuration "${configuration}": ${what}`);
  for (const setting of ["user", "password", "name"] as const) {
    const value = written[setting];
    if (typeof value === "string" && PLACEHOLDER.test(value)) say(placeholderIn(`"${setting}"`, value));
  }
  if (typeof written.name === "string" && written.name.trim().endsWith(";"))
    say(`"name" ends with ";", which counts as part of the database's name. Remove it.`);

  const uri = typeof written.uri === "string" ? written.uri.trim() : "";
  const { login = "", hosts = "", path = "", query = "" } = partsOf(uri) ?? {};
  const inHost = BRACKETED.exec(hosts);
  if (inHost) throw new SettingError(placeholderIn(`the host in "uri"`, inHost[0]));
  const [user, password = ""] = login.split(":");
  for (const [part, text] of Object.entries({ user, password, database: path }))
    if (BRACKETED.exec(text)?.[0] === text) say(placeholderIn(`the ${part} in "uri"`, text));
  for (const value of new URLSearchParams(query).values())
    if (PLACEHOLDER.test(value)) say(placeholderIn(`an option in "uri"`, value));
  if (uri.endsWith(";")) say(SEMICOLON_ADVICE);
  if (/(?<!&amp);\w+=/.test(query))
    say(`"uri" has a ";" between options, which counts as part of a value. Separate them with "&".`);
}

function placeholderIn(where: string, text: string): string {
  return PLACEHOLDER.test(text)
    ? `${where} has the placeholder ${text}. Put the real value in its place, without the brackets.`
    : `${where} has "<" and ">" around it, which count as part of it. If they are left from a placeholder, remove them.`;
}
