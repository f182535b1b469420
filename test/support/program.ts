import { spawn } from 'node:child_process';
import { waitFor } from './wait.ts';

export interface ProgramResult {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface ProgramOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
  input?: string;
  /** A command that becomes the program, such as `nsenter` with its arguments. */
  through?: readonly string[];
}

/** Starts a program and leaves it running, until this process ends. It sees no TAGBRIDGE_* setting of the developer. */
export function spawnProgram(command: string, args: readonly string[], options: ProgramOptions = {}) {
  const { env, cwd, input, through = [] } = options;
  const label = [command, ...args].slice(0, 3).join(' ');
  const inherited = Object.entries(process.env).filter(
    ([name]) => name === 'TAGBRIDGE_NATS_SERVER' || !/^(TAGBRIDGE_|NODE_TEST_)/.test(name),
  );
  const [file = command, ...rest] = [...through, command, ...args];
  const child = spawn(file, rest, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);

  const killAtExit = () => child.kill('SIGKILL');
  process.setMaxListeners(0).once('exit', killAtExit);
  let ended = false;
  const exited = new Promise<ProgramResult>((resolve) => {
    child.once('close', (code) => {
      ended = true;
      process.off('exit', killAtExit);
      resolve({ code, ...output });
    });
  });

  async function waitOn(stream: keyof typeof output, pattern: RegExp, timeoutMs = 60_000): Promise<RegExpExecArray> {
    await waitFor(`${pattern}`, () => ended || pattern.test(output[stream]), timeoutMs).catch(() => {});
    const match = pattern.exec(output[stream]);
    if (!match) throw new Error(`${label} did not print ${pattern}:\n${output.stdout}${output.stderr}`);
    return match;
  }

  return {
    child,
    /** Grows while the command runs. */
    output,
    exited,
    /** The first match on standard output. Fails, with all that was printed, if the command ends without one. */
    waitForOutput: (pattern: RegExp, timeoutMs?: number) => waitOn('stdout', pattern, timeoutMs),
    /** The same on standard error. */
    waitForLog: (pattern: RegExp, timeoutMs?: number) => waitOn('stderr', pattern, timeoutMs),
    stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<ProgramResult> {
      child.kill(signal);
      return exited;
    },
  };
}

export type RunOptions = ProgramOptions & { timeoutMs?: number };

/** Runs a program to its end. One that hangs is killed, and its code is null. */
export async function runProgram(command: string, args: readonly string[], options: RunOptions = {}) {
  const { child, exited } = spawnProgram(command, args, options);
  const timer = setTimeout(() => child.kill('SIGKILL'), options.timeoutMs ?? 90_000);
  const result = await exited;
  clearTimeout(timer);
  return result;
}
