import type { Logger } from 'pino';
import type { Operation } from '../../libs/core/driver-api/driver.ts';
import type { TagConfig } from '../../libs/core/model/device.ts';
import { importSubtree, type Subtree } from './import/subtree.ts';
import { watchModelChanges } from './model-changes.ts';
import type { Publisher } from './publisher.ts';
import type { Session } from './session.ts';
import { type MirrorSettings, mirrorOf, type OpcUaSettings } from './settings.ts';

/** A server that has just started may add its nodes this much later, with no event to say so. */
const startUpMs = 60_000;
/** A server whose model never rests is imported after this many quiet windows all the same. */
const longestWait = 12;
const retryMs = 5000;
const nullNodeId = 'i=0';

/** Decides when a connection's subtree is imported, and makes tags of it. */
export class Mirror {
  readonly #session: Session;
  readonly #publisher: Publisher;
  readonly #importAgain: () => void;
  readonly #log: Logger;
  readonly #connectedAt = performance.now();
  /** Tags from before this connection that the server has not shown yet. */
  #awaited: readonly TagConfig[] | undefined;
  #timer: NodeJS.Timeout | undefined;
  #firstChangeAt: number | undefined;
  #lastWarning = '';

  constructor(session: Session, publisher: Publisher, importAgain: () => void, log: Logger) {
    this.#session = session;
    this.#publisher = publisher;
    this.#importAgain = importAgain;
    this.#log = log;
    session.channel.ended.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  async discover(operation: Operation<OpcUaSettings>, known: readonly TagConfig[]): Promise<TagConfig[]> {
    const { settings, history } = operation.device;
    const mirror = mirrorOf(settings);
    if (mirror === undefined) return [];
    const quietMs = settings.modelChangeDebounce;
    // Before the import, so that no change falls between the two.
    if (this.#awaited === undefined && settings.watchModelChanges) {
      const watching = await watchModelChanges(this.#publisher, () => this.#changed(quietMs), operation);
      if (!watching) this.#log.info('the server offers no events: the mirror is imported at each connect');
    }
    const subtree = await importSubtree(this.#session, mirror.root, operation);
    this.#warn(subtree, mirror);
    const tags = subtree === undefined ? [] : toTags(subtree, mirror, history);

    const names = new Set(tags.map(({ name }) => name));
    const starting = performance.now() - this.#connectedAt < startUpMs;
    this.#awaited = starting ? (this.#awaited ?? known).filter(({ name }) => !names.has(name)) : [];
    if (this.#awaited.length > 0 || tags.length === 0) this.#timer ??= this.#importIn(Math.min(quietMs, retryMs));
    // Their old NodeIds may name other nodes since the restart.
    const placeholders = this.#awaited.map((tag) => ({ ...tag, address: nullNodeId }));
    return [...tags, ...placeholders].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  #changed(quietMs: number): void {
    this.#firstChangeAt ??= performance.now();
    if (performance.now() - this.#firstChangeAt > quietMs * longestWait) return;
    clearTimeout(this.#timer);
    this.#timer = this.#importIn(quietMs);
  }

  #importIn(delayMs: number): NodeJS.Timeout {
    return setTimeout(() => {
      this.#timer = undefined;
      this.#firstChangeAt = undefined;
      this.#importAgain();
    }, delayMs).unref();
  }

  #warn(subtree: Subtree | undefined, { root }: MirrorSettings): void {
    const { length = 0, 0: first } = subtree?.skipped ?? [];
    const skipped = length > 0 ? `the mirror leaves out ${length} nodes that no tag can hold, such as ${first}` : '';
    const warning = subtree === undefined ? `the server has no node ${root}, the mirror's root` : skipped;
    if (warning !== '' && warning !== this.#lastWarning) this.#log.warn(warning);
    this.#lastWarning = warning;
  }
}

function toTags(subtree: Subtree, { folder, access }: MirrorSettings, history: boolean | undefined): TagConfig[] {
  const prefix = folder === undefined ? '' : `${folder}/`;
  const variables = subtree.variables.map(
    ({ writable, name, ...variable }): TagConfig => ({
      ...variable,
      name: prefix + name,
      access: writable ? access : 'ViewOnly',
      history,
      discovered: true,
    }),
  );
  const methods = subtree.methods.map(
    ({ methodOf, name, ...method }): TagConfig => ({
      ...method,
      name: prefix + name,
      type: 'bool',
      access,
      history: false,
      options: { methodOf },
      discovered: true,
    }),
  );
  return variables.concat(methods);
}
