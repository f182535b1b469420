import { rm } from 'node:fs/promises';
import { controlBucket, generationBlobs } from '../../../../libs/plant/generations/stores.ts';
import type { Bus } from '../../../../libs/platform/bus/types.ts';
import { damageNoticeFile } from '../../../control-plane/damage-notice.ts';
import { mendPlant } from '../../../control-plane/mend-plant.ts';
import { rolloutsBucket } from '../../../control-plane/stores.ts';
import type { DataFolder } from '../data-folder.ts';
import { parseJson } from '../files.ts';
import type { Journal } from '../journal.ts';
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

export function lostPlant(folder: DataFolder): Error {
  const [data, report] = [folder.path('.'), folder.path(reportFile)];
  return new Error(
    `the plant in ${data} was lost to damaged files, which ${report} lists: run "tagbridge up PLANT --data ${data}" ` +
      'with your plant file, or "tagbridge restore FILE --data NEW" with a backup',
  );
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

    const keptIn = `damaged/${new Date().toISOString().replaceAll(':', '-')}`;
    for (const damage of found) await keepFiles(folder, damage, keptIn);
    this.#pending.push(...found.map((damage) => ({ ...damage, keptIn })));
    await folder.write(pendingFile, JSON.stringify(this.#pending));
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

    const streams = [...new Set(this.#pending.map(({ stream }) => stream))].join(', ');
    const notice = `files of NATS were damaged (${streams}): run "tagbridge repair --data ${folder.path('.')}" to see what was lost, and to end this warning`;
    await folder.write(reportFile, `${(await folder.read(reportFile)) ?? ''}${lines.join('\n')}\n`);
    await folder.write(damageNoticeFile, notice);
    await rm(folder.path(pendingFile));
    this.#pending = [];
    for (const line of [...lines, notice]) this.#journal.say('error', line);
  }
}
