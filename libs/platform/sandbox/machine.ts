import { createContext, Script } from 'node:vm';
import variant from '@jitl/quickjs-wasmfile-release-sync';
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  type QuickJSSyncVariant,
} from 'quickjs-emscripten-core';

export const sandboxLimits = {
  cpuMs: 50,
  /** For a script, from one `await` to the next. */
  scriptCpuMs: 100,
  /** QuickJS cannot interrupt its built-in functions, so the clock ends those. Well within a pod's lease. */
  clockMs: 1000,
  memoryBytes: 64 * 2 ** 20,
  stackBytes: 128 * 2 ** 10,
} as const;

/** A limit was hit. The machine is of no more use. */
export interface Exhausted {
  readonly error: string;
  readonly exhausted: true;
}

export interface Machine {
  readonly context: QuickJSContext;
  /** What the prelude gave. */
  readonly entry: QuickJSHandle;
  /** Whether the work under `limit` has used up its processor time. */
  readonly interrupted: boolean;
  /** Whether it has taken more memory than it began with, which WebAssembly never gives back. */
  readonly grown: boolean;
  /** All that runs code goes through here. */
  limit<T>(work: () => T): T | Exhausted;
}

/** Node has it, and its types do not. */
declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer } };

const pageBytes = 65_536;
const firstPages = 256;
const guarded = createContext({ work: (): unknown => undefined });
const callWork = new Script('work()');

/** A QuickJS in a WebAssembly memory of its own, with nothing of the host in it. Drop it to free it. */
export async function startMachine(prelude: string, cpuMs: number): Promise<Machine> {
  const { clockMs, memoryBytes, stackBytes } = sandboxLimits;
  // QuickJS's own memory limit does not count in WebAssembly, which has no way to ask a block's size.
  const memory = new WebAssembly.Memory({ initial: firstPages, maximum: memoryBytes / pageBytes });
  const emscriptenModule = { printErr: (): void => undefined } as object;
  const module = await newQuickJSWASMModuleFromVariant(
    newVariant(variant as unknown as QuickJSSyncVariant, { wasmMemory: memory as never, emscriptenModule }),
  );
  const context = module.newContext();
  const entry = context.unwrapResult(context.evalCode(prelude));
  let startedAt: number | undefined;
  let interrupted = false;
  context.runtime.setMaxStackSize(stackBytes);
  // Processor time, so that a busy machine stops no honest code.
  context.runtime.setInterruptHandler(() => {
    const { user, system } = process.threadCpuUsage();
    startedAt ??= user + system;
    interrupted = user + system - startedAt > cpuMs * 1000;
    return interrupted;
  });

  return {
    context,
    entry,
    get interrupted() {
      return interrupted;
    },
    get grown() {
      return memory.buffer.byteLength > firstPages * pageBytes;
    },
    limit<T>(work: () => T): T | Exhausted {
      startedAt = undefined;
      interrupted = false;
      guarded.work = work;
      try {
        return callWork.runInContext(guarded, { timeout: clockMs }) as T;
      } catch (error) {
        const late = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
        const reason = late ? `it ran for more than ${clockMs} ms` : 'it ran out of memory or stack';
        return { error: reason, exhausted: true };
      }
    },
  };
}
