/** For what works, but is probably not what was meant. Each code is listed in the docs. */
export function warn(code: `POUTINE_${string}`, message: string): void {
  process.emitWarning(message, { type: "PoutineWarning", code });
}
