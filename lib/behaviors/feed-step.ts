import type { Handler, Operation } from "../operation/operation";
import { listen } from "./change-stream";

export function feedStep(operation: Operation): Handler | undefined {
  return operation.kind === "watch" ? () => listen(operation) : undefined;
}
