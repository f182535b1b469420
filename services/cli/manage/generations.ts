import { setTimeout as sleep } from 'node:timers/promises';
import type { DiffResult, FleetRow, GenerationRow, PublishResult } from '../../../libs/data/management/results.ts';
import { readPlantFile } from '../../../libs/plant/loader/read-file.ts';
import { printJson, printLines, printRows } from '../output.ts';
import { connect, send } from './connect.ts';
import type { GatewayOptions } from './options.ts';
import { followRollout } from './progress.ts';

export interface PublishOptions extends GatewayOptions {
  readonly note?: string | undefined;
  readonly force?: boolean | undefined;
}

const driversMs = 20_000;

export async function apply(file: string, options: PublishOptions): Promise<void> {
  await publish('ApplyPlant', { text: await readPlantFile(file), file }, options);
}

/** The drivers are started and stopped by `up` or Kubernetes, once the generation is live. */
export async function scale(group: string, replicas: number, options: PublishOptions): Promise<void> {
  await publish('ScaleGroup', { group, replicas }, options);
  const client = await connect(options);
  const deadline = performance.now() + driversMs;
  for (;;) {
    const drivers = (await client.send<FleetRow[]>('ListFleet')).filter((row) => row.group === group && !row.stale);
    const running = drivers.filter(({ status }) => status === 'Applied').length;
    if (running === replicas && drivers.length === replicas) return;
    if (performance.now() > deadline) {
      const mend = 'see "tagbridge fleet"; drivers started with "tagbridge serve" are yours to start and stop';
      return void process.stderr.write(`warning: ${group} has ${running} drivers, not yet ${replicas}: ${mend}\n`);
    }
    await sleep(100);
  }
}

/** Runs a command that publishes a generation, and fails unless its rollout completes. */
export async function publish(command: string, payload: object, options: PublishOptions): Promise<void> {
  const { note, force, json } = options;
  const say = json ? () => {} : printLines;
  const client = await connect(options);
  const result = await client.send<PublishResult>(command, { ...payload, note, force });
  const { generation, changed, summary } = result;
  say(changed ? `${summary}\nPublished generation ${generation}.` : `No changes: generation ${generation} stays live.`);
  const rollout = changed ? await followRollout(client, generation, say) : undefined;
  if (json) printJson({ ...result, rollout });
  if (rollout === undefined) return;
  for (const warning of rollout.warnings) say(`warning: ${warning}`);
  if (rollout.state !== 'Completed') throw new Error(`generation ${generation} was rolled back: ${rollout.error}`);
  say(`Generation ${generation} is live.`);
}

export async function diff(file: string, options: GatewayOptions): Promise<void> {
  const text = await readPlantFile(file);
  const result = await send<DiffResult>(options, 'DiffPlant', { text, file });
  if (options.json) printJson(result);
  else printLines(result.text);
}

export async function list(options: GatewayOptions): Promise<void> {
  const rows = await send<GenerationRow[]>(options, 'ListGenerations');
  printRows(['generation', 'live', 'state', 'publishedAt', 'author', 'note'], rows, options);
}

export async function exportPlant(generation: number | undefined, options: GatewayOptions): Promise<void> {
  const result = await send<{ text: string }>(options, 'ExportGeneration', { generation });
  if (options.json) printJson(result);
  else process.stdout.write(result.text);
}
