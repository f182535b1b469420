// Publishes the mounted plant file when its content changes. Every control plane compares; the leader alone publishes.
import { setTimeout as sleep } from 'node:timers/promises';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { type Given, readLastGiven, storeLastGiven } from '../../../libs/plant/generations/last-given.ts';
import type { AuditEntry } from '../../../libs/security/audit/audit-log.ts';
import { managementRoles, type Principal } from '../../../libs/security/auth/principal.ts';
import type { Parts } from '../control-plane.ts';
import { compare, compile, liveManifest } from '../plants.ts';
import { type PublishRequest, publish } from '../publish.ts';
import { type Content, watchMountedPlant } from './plant-watch.ts';
import type { PlantFileStatus } from './status.ts';

type Plane = Parts<
  'context' | 'bus' | 'audit' | 'generations' | 'rollouts' | 'externalIds' | 'leadership' | 'workshop' | 'cluster'
>;

const pollMs = 500;
/** Kubelets refresh a mounted ConfigMap each in its own time, by default within about 90 s. */
const mountLagMs = 120_000;
/** A reserved external id can be released at any time. */
const reservedRetryMs = 10_000;
const detailLines = 10;
const holds = {
  standby: 'the leader has not published it yet',
  rollout: 'it waits for the rollout that is under way',
  mount: 'another control plane has just published a different file, so this one may be out of date',
} as const;

/** Whoever can change the file can change the whole release. */
const principal: Principal = {
  name: 'plant-file',
  kind: 'key',
  roles: managementRoles,
  via: 'management',
  signed: true,
};

export function startPlantFilePublisher(plane: Plane, file: string): { readonly status: PlantFileStatus } {
  const publisher = new PlantFilePublisher(plane, file);
  // This route needs no login, and the detail may quote the plant.
  plane.context.addStatus('plantFile', () => publisher.status.state);
  void publisher.run();
  return publisher;
}

class PlantFilePublisher {
  status: PlantFileStatus = { state: 'Pending', detail: 'not read yet' };
  readonly #plane: Plane;
  readonly #file: string;
  readonly #poll: () => Promise<Content | undefined>;
  #content: Content | undefined;
  #given: { hash: string | undefined } | undefined;
  /** Another control plane has published a file that this one has not seen: until then, this one's may be the older. */
  #behindUntil = 0;
  #judged: { key: string; until: number } | undefined;
  #announced: string | undefined;

  constructor(plane: Plane, file: string) {
    this.#plane = plane;
    this.#file = file;
    this.#poll = watchMountedPlant(file);
  }

  async run(): Promise<void> {
    const { signal, log } = this.#plane.context;
    do {
      await this.#step().catch((err: unknown) => {
        if (this.#plane.bus.connected && !signal.aborted) log.warn({ err }, 'the plant file is held up');
      });
    } while (await sleep(pollMs, true, { signal }).catch(() => false));
  }

  async #step(): Promise<void> {
    const { bus, generations, rollouts, leadership } = this.#plane;
    const given = await readLastGiven(bus);
    if (this.#given && given?.hash !== this.#given.hash) this.#behindUntil = given ? performance.now() + mountLagMs : 0;
    this.#given = { hash: given?.hash };
    const content = await this.#poll();
    if (content === undefined) return;
    if (content !== this.#content) this.#behindUntil = 0;
    this.#content = content;

    const [target, rollout] = await Promise.all([generations.target(), rollouts.latest()]);
    const idle = rollout?.value.finished ?? true;
    const hold = !leadership.active
      ? 'standby'
      : !idle
        ? 'rollout'
        : performance.now() < this.#behindUntil
          ? 'mount'
          : undefined;
    const key = JSON.stringify([content.hash, given, target?.live, rollout?.value.generation, idle, hold]);
    if (key !== this.#judged?.key || performance.now() > this.#judged.until) {
      let until = Number.POSITIVE_INFINITY;
      this.status = await this.#judge(content, given, hold).catch((error: unknown) => {
        if (!(error instanceof ManagementError) || error.status !== 400 || error.code === 'ROLLOUT_IN_PROGRESS') {
          throw error;
        }
        if (error.code === 'RESERVED') until = performance.now() + reservedRetryMs;
        return { state: 'Invalid', detail: shorten(error.message) };
      });
      this.#judged = { key, until };
    }
    if (leadership.active) this.#announce(content);
  }

  async #judge(
    content: Content,
    given: Given | undefined,
    hold: keyof typeof holds | undefined,
  ): Promise<PlantFileStatus> {
    if ('error' in content) return { state: 'Invalid', detail: content.error };
    const plane = this.#plane;
    const source = { text: content.text, file: this.#file };
    const isNew = content.hash !== given?.hash;
    if (isNew && hold === undefined) {
      const generation = await this.#publish((live) => compile(plane, source, live), given);
      await storeLastGiven(plane.bus, { hash: content.hash, generation });
      return { state: 'Pending', detail: `published as generation ${generation}` };
    }
    const live = await liveManifest(plane);
    const packed = await compile(plane, source, live);
    if (isNew || given === undefined) {
      await plane.externalIds.check(packed);
      return { state: 'Pending', detail: holds[hold ?? 'standby'] };
    }
    const { generation, state, finished, error } = (await plane.rollouts.get(given.generation)) ?? {};
    if (finished === false) return { state: 'Pending', detail: `published as generation ${generation}` };
    const { empty, text } = await compare(plane, live, packed);
    if (live && empty) return { state: 'InSync', detail: `generation ${live.number} is the plant file` };
    if (state === 'RolledBack') return { state, detail: `generation ${generation}: ${error}` };
    const origin = `generation ${live?.number}, by ${live?.author}, is not the plant file, which would change`;
    return { state: 'Differs', detail: `${origin}:\n${shorten(text)}` };
  }

  /** Resolves once the publish is audited. Until then the file counts as new, so a crash leads here again. */
  async #publish(build: PublishRequest['build'], given: Given | undefined): Promise<number> {
    const { audit, cluster, context, generations } = this.#plane;
    const admission = await audit.admit();
    const entries: AuditEntry[] = [];
    let id: string | undefined;
    try {
      const note = 'published from the plant file';
      const { generation, changed } = await publish(this.#plane, { principal, note, force: false, build });
      if (changed) {
        const message = `published ${this.#file} as generation ${generation}`;
        context.log.info(message);
        cluster?.report({ type: 'Normal', reason: 'PlantPublished', message });
      }
      const mayBeOwed = generation > (given?.generation ?? 0);
      if (changed || (mayBeOwed && (await generations.manifest(generation)).author === principal.name)) {
        const entry = { user: principal.name, via: 'control-plane', action: 'ApplyPlant', outcome: 'OK' };
        entries.push({ ...entry, entity: `generation:${generation}`, detail: { file: this.#file } });
        id = `plant-file-${generation}`;
      }
      return generation;
    } finally {
      await admission.record(entries, id);
    }
  }

  #announce({ hash }: Content): void {
    const { cluster, context } = this.#plane;
    const { state, detail } = this.status;
    if (this.#announced === `${hash} ${state}`) return;
    this.#announced = `${hash} ${state}`;
    if (state === 'Pending' || state === 'InSync') return;
    context.log.warn(`the plant file is ${state}: ${detail}`);
    cluster?.report({ type: 'Warning', reason: `Plant${state}`, message: detail });
  }
}

function shorten(text: string): string {
  const lines = text.split('\n');
  if (lines.length <= detailLines) return text;
  return [...lines.slice(0, detailLines), `and ${lines.length - detailLines} more lines`].join('\n');
}
