// The gateway with one sink, and the measures that the sinks' scenarios share.
import { waitFor } from '../../support/wait.ts';
import type { Bench } from './bench.ts';
import { warmUp } from './changes.ts';
import { type PlantSize, plantText } from './plant.ts';
import type { Plcs } from './plcs.ts';
import { startMeasuredGateway } from './rig.ts';
import type { Tally } from './subscriber.ts';
import { measure, type Processes, type Usage } from './usage.ts';

export async function startBroker() {
  const { startMosquitto } = await import('../../interop/sinks/mosquitto.ts');
  return startMosquitto({ config: 'set_tcp_nodelay true' });
}

export type SinkRig = Awaited<ReturnType<typeof startSinkRig>>;

/** Resolves once the sink is connected and has sent the backlog of the start. */
export async function startSinkRig({ ports }: Plcs, size: PlantSize, sink: object, databases?: object) {
  const keys = Object.entries({ sinks: { bench: sink }, ...(databases && { databases }) });
  const plant = plantText(ports, size) + keys.map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`).join('');
  const gateway = await startMeasuredGateway({ plant });
  const { driver, nats, sinks } = gateway.processes;
  const row = async () => (await gateway.manage('ListSinks'))[0];
  await warmUp();
  const isCurrent = ({ connected, sent, oldestAt }) =>
    connected && sent > 0 && (oldestAt === null || Date.now() - Date.parse(oldestAt) < 3000);
  // One that never catches up is measured all the same, and misses its target.
  await waitFor('the sink', async () => isCurrent(await row())).catch(async () =>
    console.log('  behind:', await row()),
  );
  await warmUp();

  async function stop() {
    const warnings = (await gateway.stop()).stderr.split('\n').filter((line) => / (warn|error|fatal) /.test(line));
    for (const line of warnings.slice(0, 5)) console.log(`  log: ${line.slice(0, 200)}`);
  }

  return { processes: { driver, nats, sinks }, row, stop };
}

/** Whoever is measured must be warm. */
export async function measureDelivery(title: string, processes: Processes, tally: Tally, seconds: number) {
  await waitFor('every tag', tally.isWhole, 60_000);
  tally.take();
  const usage = await measure(title, processes, seconds);
  const counts = tally.take();
  return { ...usage, ...counts, rate: counts.delivered / usage.seconds };
}

export function recordUsage(
  { record }: Bench,
  name: string,
  { of, total }: { of: Record<string, Usage>; total: Usage },
) {
  const note = Object.entries(of).map(([process, { cores }]) => `${process} ${cores.toFixed(3)}`);
  const label = `${name}: CPU of driver, NATS and sinks`;
  record({ id: `${name} cpu`, label, value: total.cores, unit: 'core', note: note.join(', ') });
  record({ id: `${name} memory`, label: `${name}: memory of sinks`, value: of.sinks.megabytes, unit: 'MB' });
}

/** For a target that is asked how much it holds. */
export async function measureStored(name: string, rig: SinkRig, count: () => Promise<number>, seconds: number) {
  const [began, before] = [performance.now(), await count()];
  const usage = await measure(name, rig.processes, seconds);
  const [ended, after] = [performance.now(), await count()];
  return { ...usage, rate: (1000 * (after - before)) / (ended - began), dropped: (await rig.row()).dropped };
}
