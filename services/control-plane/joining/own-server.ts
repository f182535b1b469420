import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../../libs/core/values/status.ts';
import { isOwnVariable } from '../../../libs/plant/schema/own-credentials.ts';
import { findNatsServer } from '../../../libs/platform/bus/nats-binary.ts';
import { parseNatsLine } from '../../../libs/platform/bus/nats-log.ts';
import { Child, type ChildSpec, type Endpoints } from '../../../libs/platform/runtime/child.ts';
import { Reaper } from '../../../libs/platform/runtime/reaper.ts';

/** Changes that come within this time of a reload share the next one. */
const reloadGapMs = 200;
const retryMs = 1000;
const configFile = 'nats.conf';

/** A configuration's text. `file` stores content beside it, and gives the path. */
export type RenderConfig = (file: (name: string, content: string) => string) => string;

export interface OwnServerOptions {
  readonly name: string;
  readonly log: Logger;
  /** Called for each start and reload. */
  readonly config: RenderConfig;
  /** After each start, with `host:port` under `client` and `leafnode`. It is started anew if this rejects. */
  onStarted?(endpoints: Endpoints): Promise<void>;
  /** Each line of its log. */
  onLine?(text: string): void;
}

/**
 * A nats-server that lives as long as this process, and is started again when it dies. Its configuration holds keys
 * and passwords, so that is on disk, in a private folder, only while the server reads it.
 */
export class OwnServer {
  /** Where it listens. Undefined from each attempt to start it until one succeeds. */
  endpoints: Endpoints | undefined;
  /** Why it ended last or lacks a change, until that has passed. */
  problem: string | undefined;
  readonly #options: OwnServerOptions;
  readonly #reaper = new Reaper();
  readonly #child: Child;
  #folder: string | undefined;
  /** Resolves when the server has read the files that were written last, or never will. */
  #read = Promise.withResolvers<void>();
  #reloads: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(options: OwnServerOptions) {
    const { log } = options;
    this.#options = options;
    this.#child = new Child(
      this.#spec(),
      {
        say: (level, text) => {
          if (level === 'warn') this.problem = text;
          log[level](text);
        },
        // It reports each failed dial and each lost peer. Its owner says what matters of that, once.
        write: (source, { level, text }) => log[level === 'fatal' ? 'warn' : 'debug']({ source }, text),
      },
      this.#reaper,
    );
    this.#child.started.catch(() => {});
  }

  /** Resolves when it runs with the configuration as it is now, or that cannot be written yet. Its connections stay. */
  reload(): Promise<void> {
    if (this.#next !== undefined) return this.#next;
    const next = this.#reloads.then(() => this.#reloadOnce());
    this.#next = next;
    this.#reloads = next.then(() => sleep(reloadGapMs, undefined, { ref: false }));
    return next;
  }

  /** It is then started again. */
  kill(): void {
    this.#child.kill();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#retry);
    // It stores nothing, and an orderly stop would wait for a peer that may be out of reach.
    this.#child.kill();
    await this.#child.stop(2000);
    await this.#reaper.close();
    this.#read.resolve();
    await this.#removeFiles();
  }

  #spec(): ChildSpec {
    let listening: Record<string, string> = {};
    return {
      name: this.#options.name,
      command: async () => {
        this.endpoints = undefined;
        listening = {};
        const file = findNatsServer();
        await this.#removeFiles();
        this.#folder = await mkdtemp(join(tmpdir(), 'tagbridge-link-'));
        await this.#writeFiles(this.#folder);
        const inherited = Object.entries(process.env).filter(([name]) => !isOwnVariable(name));
        const env = { GOMAXPROCS: '2', ...Object.fromEntries(inherited) };
        return { file, args: ['--config', join(this.#folder, configFile)], env };
      },
      startedBy: (line) => {
        const [, kind, address] = /\[INF\] Listening for (client|leafnode) connections on (\S+)$/.exec(line) ?? [];
        if (kind && address) listening[kind] = address;
        return line.endsWith('[INF] Server is ready') ? this.#started(listening) : undefined;
      },
      parseLine: (line) => {
        const parsed = parseNatsLine(line);
        if (parsed.text.startsWith('Reloaded server configuration')) this.#read.resolve();
        if (parsed.text.startsWith('Failed to reload')) this.#restart(parsed.text);
        this.#options.onLine?.(parsed.text);
        return parsed;
      },
    };
  }

  async #started(endpoints: Endpoints): Promise<Endpoints> {
    await this.#removeFiles();
    this.endpoints = endpoints;
    this.problem = undefined;
    this.#read.resolve();
    await this.#options.onStarted?.(endpoints);
    return endpoints;
  }

  async #reloadOnce(): Promise<void> {
    // Until it has started, the signal would end it.
    await this.#whenRead();
    this.#next = undefined;
    const folder = this.#folder;
    if (this.#stopped || folder === undefined) return;
    if (process.platform === 'win32') return this.#restart('Windows has no signal for that');
    try {
      // The server reads the path that it was started with. If somebody else has taken that, this fails.
      await mkdir(folder, { mode: 0o700 });
      await this.#writeFiles(folder);
      if (this.endpoints !== undefined) this.#child.kill('SIGHUP');
      await this.#whenRead();
      this.problem = undefined;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') return this.#restart(messageOf(error));
      if (folder === this.#folder) this.#postpone(error as NodeJS.ErrnoException);
    }
    await this.#removeFiles(folder);
  }

  /** On a full disk it could not start again, so it runs on as it is. */
  #postpone({ code, message }: NodeJS.ErrnoException): void {
    const { name, log } = this.#options;
    const problem = `${name} runs on without a change, which cannot be written to ${tmpdir()}: ${code ?? message}`;
    if (problem !== this.problem) log.warn(problem);
    this.problem = problem;
    this.#read.resolve();
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => void this.reload(), retryMs).unref();
  }

  /** A start takes over from the reload or the start before it. */
  async #whenRead(): Promise<void> {
    for (let read: unknown; read !== this.#read && !this.#stopped; ) {
      read = this.#read;
      await this.#read.promise;
    }
  }

  #restart(why: string): void {
    this.#options.log.warn(`${this.#options.name} cannot be reloaded, and is started anew: ${why}`);
    this.#child.kill();
  }

  async #writeFiles(folder: string): Promise<void> {
    this.#read.resolve();
    this.#read = Promise.withResolvers();
    const files = new Map<string, string>();
    const config = this.#options.config((name, content) => {
      files.set(name, content);
      return join(folder, name);
    });
    for (const [name, content] of files.set(configFile, config)) {
      await writeFile(join(folder, name), content, { mode: 0o600, flag: 'wx' });
    }
  }

  async #removeFiles(folder = this.#folder): Promise<void> {
    if (folder !== undefined) await rm(folder, { recursive: true, force: true }).catch(() => {});
  }
}
