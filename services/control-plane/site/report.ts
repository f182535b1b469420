// What a site's report is made of.
import { within } from '../../../libs/core/helpers/within.ts';
import { findEvaluator } from '../../../libs/data/alarms/pages.ts';
import { automationChannel } from '../../../libs/data/automation/remote.ts';
import type { QueueRow } from '../../../libs/data/automation/rows.ts';
import type { DeviceRow } from '../../../libs/data/management/sites.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import { runsAutomation } from '../../../libs/plant/model/plant.ts';
import { ask } from '../../../libs/platform/bus/request.ts';
import { version } from '../../../libs/platform/runtime/product.ts';
import type { Parts } from '../control-plane.ts';
import { toDeviceRow } from '../device-list.ts';
import { type HealthPart, judgePlant } from '../plant-health.ts';
import type { Agent } from './agent.ts';
import { abilitiesOf } from './report-abilities.ts';
import { followAlarms } from './report-alarms.ts';
import { firstProblems, listOf, mostBytes, type SiteList, type SiteReport } from './report-methods.ts';
import { serveReports } from './report-sender.ts';

/** A figure that takes longer is not known, so that one silent service does not make the whole site look offline. */
const figureMs = 2000;

export function reportHealth(plane: Parts<HealthPart>, { server, rights }: Agent): void {
  const { context, bus, tags, status } = plane;
  const alarms = followAlarms(plane, server.signal);
  const inTime = <Figure>(work: Promise<Figure>): Promise<Figure | null> =>
    within(AbortSignal.timeout(figureMs), work).catch(() => null);
  let inventory: { readonly of: Generation | undefined; readonly list: SiteList<DeviceRow> } | undefined;
  let isRollingOut = false;

  async function countParked(): Promise<number> {
    if (!runsAutomation(tags.generation?.plant)) return 0;
    const { result } = await ask(bus, { ...automationChannel, timeoutMs: figureMs }, { verb: 'queues', request: {} });
    return (result as QueueRow[]).reduce((sum, { parked }) => sum + parked, 0);
  }

  async function areAlarmsKnown(): Promise<boolean> {
    if (tags.generation?.plant.alarms === undefined) return true;
    await alarms.loaded;
    return (await findEvaluator(bus)) !== undefined;
  }

  async function collect(): Promise<Omit<SiteReport, 'digests'>> {
    const [parkedMessages, isEvaluated] = await Promise.all([inTime(countParked()), inTime(areAlarmsKnown())]);
    const judged = await judgePlant(plane);
    const { summary, sinkBacklog } = judged;
    const { problems, plant, generation, rollout, devices } = summary;
    isRollingOut = judged.isRollingOut;
    return {
      status: summary.status,
      problems: firstProblems(problems),
      problemCount: problems.length,
      plant,
      generation,
      rollout,
      version,
      allow: rights(),
      devices,
      alarms: isEvaluated ? alarms.standing().counts : null,
      parkedMessages,
      sinkBacklog,
    };
  }

  /** It leaves out the texts of problems, which may hold a figure that never rests. */
  const glance = (): unknown => [
    tags.generation?.number,
    isRollingOut && performance.now(),
    rights(),
    alarms.revision(),
    context.health(),
    status.inMaintenance.size,
    [...status.hostEntries.values()].map(({ value }) => value.state).join(),
    status.alive().map((each) => `${each.instance} ${each.status} ${each.health}`),
  ];

  function devices(): SiteList<DeviceRow> {
    const { generation } = tags;
    if (inventory === undefined || inventory.of !== generation) {
      const rows = generation?.plant.devices.map(toDeviceRow) ?? [];
      inventory = { of: generation, list: listOf(rows, mostBytes.devices) };
    }
    return inventory.list;
  }

  const abilities = () => abilitiesOf(context.protocols, server.methods);
  serveReports(server, { glance, collect, abilities, devices, alarms: () => alarms.standing().list }, context.log);
}
