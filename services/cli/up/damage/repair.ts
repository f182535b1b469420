import { rm } from 'node:fs/promises';
import { controlBucket, generationBlobs } from '../../../../libs/plant/generations/stores.ts';
import type { Bus } from '../../../../libs/platform/bus/types.ts';
import { damageNoticeFile } from '../../../control-plane/damage-notice.ts';
import { hasLostControl, mendPlant } from '../../../control-plane/mend-plant.ts';
import { createRolloutStore } from '../../../control-plane/rollout/store.ts';
import { rolloutsBucket } from '../../../control-plane/stores.ts';
import type { DataFolder } from '../data-folder.ts';
import { parseJson } from '../files.ts';
import type { Journal } from '../journal.ts';
import { readCentre } from '../role.ts';
import { type Damage, inspectStream } from './inspect.ts';
import type { LastGood } from './last-good.ts';
import { keepFiles, mendFiles } from './mend-files.ts';
import { refill } from './refill.ts';
import { blobStream, bucketStream, durableStreams, streamsFolder } from './stream-files.ts';

/** Once the files are mended they show no damage, so a repair that is interrupted goes on from this. */
const pendingFile = 'damaged/pending.json';
/** What every repair found and did, oldest first. */
export const reportFile = 'damaged/report.txt';

interface Pending extends Damage {
  readonly keptIn: string;
}

export async function lostPlant(folder: DataFolder): Promise<Error> {
  const [data, report] = [folder.path('.'), folder.path(reportFile)];
  if (await readCentre(folder)) {
    return new Error(
      `the shared definitions in ${data} were lost to damaged files, which ${report} lists: run ` +
        `"tagbridge restore FILE --data NEW" with a backup, or delete ${folder.path('damaged')} to start without them`,
    );
  }
  return new Error(
    `the plant in ${data} was lost to damaged files, which ${report} lists: run "tagbridge up PLANT --data ${data}" ` +
      'with your plant file, or "tagbridge restore FILE --data NEW" with a backup',
  );
}

/** Whether a folder with no live generation has lost one, and is not new. */
export async function hasLostPlant(folder: DataFolder, bus: Bus): Promise<boolean> {
  if (await folder.read(reportFile)) return true;
  // A centre is given no file to start from, and its sites are worth more than its definitions.
  if (await readCentre(folder)) return false;
  return (await createRolloutStore(bus).list()).some(({ state }) => state === 'Completed');
}

/** One stream as two tries found it. The later try may have seen files that were half mended. */
function joined(first: Pending, later: Damage): Pending {
  const added = later.files.filter(({ file }) => !first.files.some((known) => known.file === file));
  const loss = first.loss ?? later.loss;
  const wholeUpTo = Math.min(loss?.wholeUpTo ?? 0, later.loss?.wholeUpTo ?? Number.POSITIVE_INFINITY);
  return { ...first, files: [...first.files, ...added], ...(loss && { loss: { ...loss, wholeUpTo } }) };
}

/** Finds damaged files of NATS, keeps them, and brings back what can be brought back. */
export class Repair {
  readonly #folder: DataFolder;
  readonly #lastGood: LastGood;
  readonly #journal: Journal;
  #pending: Pending[] = [];

  constructor(folder: DataFolder, lastGood: LastGood, journal: Journal) {
    this.#folder = folder;
    this.#lastGood = lastGood;
    this.#journal = journal;
  }

  get isPending(): boolean {
    return this.#pending.length > 0;
  }

  /** While nats-server is not running. */
  async begin(): Promise<void> {
    const folder = this.#folder;
    const seen = await this.#lastGood.sequences();
    const found: Damage[] = [];
    for (const stream of durableStreams) {
      const damage = await inspectStream(folder.path(`${streamsFolder}/${stream}`), stream, seen[stream]);
      if (damage) found.push(damage);
    }
    this.#pending = parseJson<Pending[]>(await folder.read(pendingFile)) ?? [];
    if (found.length === 0) return;

    // The folder is noted before it is filled, so that each try on a full disk goes on with the same one.
    const keptIn = this.#pending[0]?.keptIn ?? `damaged/${new Date().toISOString().replaceAll(':', '-')}`;
    const pending = new Map(this.#pending.map((damage) => [damage.stream, damage]));
    for (const damage of found) {
      const first = pending.get(damage.stream);
      pending.set(damage.stream, first ? joined(first, damage) : { ...damage, keptIn });
    }
    this.#pending = [...pending.values()];
    await folder.write(pendingFile, JSON.stringify(this.#pending));
    for (const damage of found) await keepFiles(folder, damage, keptIn);
    const metas = (await this.#lastGood.records())?.metas;
    for (const damage of found) await mendFiles(folder, damage, metas?.[damage.stream]);
  }

  /** Once the stores exist. */
  async finish(bus: Bus): Promise<void> {
    if (!this.isPending) return;
    const folder = this.#folder;
    const records = await this.#lastGood.records();
    const lines: string[] = [];
    for (const damage of this.#pending) {
      const files = damage.files.map(({ file, problem }) => `${streamsFolder}/${damage.stream}/${file} ${problem}`);
      const outcome = await refill(bus, damage, this.#lastGood, records);
      lines.push(`${files.join(', and ')}: ${outcome}. The damaged files are kept in ${folder.path(damage.keptIn)}`);
    }
    const lost = (stream: string): boolean => this.#pending.some((damage) => damage.stream === stream && damage.loss);
    const control = lost(bucketStream(controlBucket));
    const generations = lost(blobStream(generationBlobs));
    const rollouts = lost(bucketStream(rolloutsBucket));
    if (control || generations || rollouts) lines.push(await mendPlant(bus, { control, generations, rollouts }));

    await this.#report(
      lines,
      this.#pending.map(({ stream }) => stream),
    );
    await rm(folder.path(pendingFile));
    this.#pending = [];
  }

  /** For a loss that no file shows, such as a cut between two records where there is no copy. */
  async mendControl(bus: Bus): Promise<void> {
    if (!(await hasLostControl(bus))) return;
    const lines = [
      'the latest changes to "control" are LOST, as the rollouts show',
      await mendPlant(bus, { control: true }),
    ];
    await this.#folder.withRoom(() => this.#report(lines, [bucketStream(controlBucket)]));
  }

  async #report(lines: readonly string[], streams: readonly string[]): Promise<void> {
    const folder = this.#folder;
    const notice = `files of NATS were damaged (${streams.join(', ')}): run "tagbridge repair --data ${folder.path('.')}" to see what was lost, and to end this warning`;
    await folder.write(reportFile, `${(await folder.read(reportFile)) ?? ''}${lines.join('\n')}\n`);
    await folder.write(damageNoticeFile, notice);
    for (const line of [...lines, notice]) this.#journal.say('error', line);
  }
}
