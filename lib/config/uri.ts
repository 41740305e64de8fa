/** A connection string's parts, as they are written. */
export interface UriParts {
  /** All before the last "@" that precedes the options. */
  readonly login: string | undefined;
  readonly hosts: string;
  readonly path: string;
  readonly query: string;
}

const URI = /^mongodb(?:\+srv)?:\/\/(?:([^?]*)@)?([^/?]*)\/?([^?]*)\??(.*)$/s;

/** Gives nothing for text that is no connection string. */
export function partsOf(uri: string): UriParts | undefined {
  const match = URI.exec(uri);
  return match ? { login: match[1], hosts: match[2], path: match[3], query: match[4] } : undefined;
}

/** In a URI with no login, the driver takes the "@" of an option's value for the end of one. */
export function withOptionsEscaped(uri: string): string {
  const { login, query = "" } = partsOf(uri) ?? {};
  if (login !== undefined) return uri;
  const escaped = query.replace(/(?<=(?:^|&)\w+=)[^&]*/g, (value) => value.replaceAll("@", "%40"));
  return uri.slice(0, uri.length - query.length) + escaped;
}
