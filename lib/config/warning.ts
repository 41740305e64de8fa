type Code = `POUTINE_${string}`;

const said = new Set<string>();

/** For what works, but is probably not what was meant. Each code is listed in the docs. */
export function warn(code: Code, message: string): void {
  process.emitWarning(message, { type: "PoutineWarning", code });
}

export function warnOnce(code: Code, message: string): void {
  if (said.has(message)) return;
  said.add(message);
  warn(code, message);
}
