import { fork, type ChildProcess } from "node:child_process";
import { join } from "node:path";

type Calls = Record<string, (...args: never[]) => unknown>;

/** A process of its own for one contender, so that no library pays for another's garbage or async hooks. */
export class Child<C extends Calls> {
  readonly #process: ChildProcess;

  constructor(file: string) {
    this.#process = fork(join(__dirname, file), {
      execArgv: ["--require", "tsx/cjs", "--expose-gc"],
      env: { ...process.env, TSX_TSCONFIG_PATH: join(__dirname, "tsconfig.json") },
    });
  }

  call<K extends keyof C & string>(name: K, ...args: Parameters<C[K]>): Promise<Awaited<ReturnType<C[K]>>> {
    return new Promise((resolve, reject) => {
      const died = (code: number | null): void =>
        reject(new Error(`A benchmark process ended with ${code} in ${name}.`));
      this.#process.once("exit", died).once("message", (reply: { value: never }) => {
        this.#process.off("exit", died);
        resolve(reply.value);
      });
      this.#process.send({ name, args });
    });
  }

  stop(): void {
    this.#process.kill();
  }
}

/** The other end. A failure ends the process, which fails the benchmark. */
export function answerParent(calls: Calls): void {
  process.on("message", async ({ name, args }: { name: string; args: never[] }) =>
    process.send?.({ value: await calls[name](...args) }),
  );
  process.on("disconnect", () => process.exit());
}
