// Light sites. Each joins with a token, and has a certificate, a TLS connection and a leaf account of its own. They
// share one nats-server and this process. They keep a plant file, but check it no more than they poll it.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { serveCalls } from '../../../libs/data/link/call-server.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { contentId } from '../../../libs/plant/generations/stored-blob.ts';
import { openLine } from '../../../libs/platform/bus/line.ts';
import { createLogger } from '../../../libs/platform/runtime/log.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { siteMethods } from '../../../services/control-plane/central/health/site-methods.ts';
import { OwnServer } from '../../../services/control-plane/joining/own-server.ts';
import { linkSubjects } from '../../../services/control-plane/joining/protocol.ts';
import * as deploy from '../../../services/control-plane/site/deploy-methods.ts';
import { abilitiesOf } from '../../../services/control-plane/site/report-abilities.ts';
import { listOf, mostBytes } from '../../../services/control-plane/site/report-methods.ts';
import { serveReports } from '../../../services/control-plane/site/report-sender.ts';
import { enrol } from '../../../services/control-plane/site/uplink/enrol.ts';
import { leafConfig } from '../../../services/control-plane/site/uplink/leaf-config.ts';
import { type StandInOptions, serveStandInTags } from '../../support/stand-in-tags.ts';

const log = createLogger('stand-in', 'error');

export interface StandIn {
  token: string;
  plant: object;
  tags: StandInOptions;
}

/** `like` is a whole gateway's row of ListSites, and its devices. Each step takes `rolloutMs`, as a rollout would. */
export async function startStandIns(sites: StandIn[], like: { row: object; devices: object[]; rolloutMs: number }) {
  const enrolments = [];
  for (const { token } of sites) enrolments.push(await enrol(token));
  const password = randomBytes(24).toString('hex');
  const started = Promise.withResolvers<string>();
  const leaf = new OwnServer({
    name: 'stand-ins',
    log,
    config: leafConfig(enrolments, password),
    onStarted: async ({ client }) => started.resolve(client),
  });
  const address = await started.promise;
  const abilities = abilitiesOf(protocols, siteMethods);
  const [devices, alarms] = [listOf(like.devices, mostBytes.devices), listOf([], mostBytes.alarms)];

  async function start({ id, site }, { plant, tags }: StandIn) {
    const line = await openLine({ address, user: id, password, log });
    const send = (message) => line.publish(linkSubjects.up, message);
    const server = serveCalls({ send, listen: (receive) => line.subscribe(linkSubjects.down, receive) }, log);
    serveStandInTags(server, tags);
    const own = keepPlant(server, id, plant, like.rolloutMs);
    const figures = () => ({ ...like.row, status: 'Healthy', plant: site, generation: own.running().generation });
    const lists = { abilities: () => abilities, devices: () => devices, alarms: () => alarms };
    serveReports(server, { glance: own.running, collect: async () => figures(), ...lists }, log);
    return { ...own, close: () => [server, line].map((each) => each.close()) };
  }

  const running = [];
  for (const [at, enrolment] of enrolments.entries()) running.push(await start(enrolment, sites[at]));
  return {
    documents: () => running.map((each) => each.document()),
    async close() {
      for (const each of running) each.close();
      await leaf.stop();
    },
  };
}

function keepPlant(server, membership, plant, rolloutMs) {
  const generations = [];
  const steps = new Map();
  const running = () => generations.at(-1).running;
  const runs = () => ({ membership, deployable: true, running: running() });

  function publish(document, byCentre) {
    const [generation, content] = [generations.length + 1, contentId(document)];
    const by = { author: 'admin', note: '', publishedAt: Date.now(), byCentre };
    generations.push({ document, running: { generation, content, ...by } });
  }

  function isChange({ document, replaces }) {
    if (contentId(document) === running().content) return false;
    if (!replaces.includes(running().content)) throw new ManagementError('STALE', 'it runs another plant');
    return true;
  }

  async function apply(step) {
    if (!isChange(step)) return { state: 'Unchanged', running: running() };
    await sleep(rolloutMs);
    publish(step.document, true);
    server.tell(deploy.runsNotice, runs());
    return { state: 'Completed', running: running() };
  }

  publish(JSON.stringify(plant), false);
  server.serve(deploy.getRuns, async () => runs());
  server.serve(deploy.getDocument, async ({ generation }) => generations[generation - 1]);
  server.serve(deploy.checkStep, async (step) => ({ changed: isChange(step), summary: '', running: running() }));
  server.serve(deploy.applyStep, (step) => steps.get(step.step) ?? steps.set(step.step, apply(step)).get(step.step));
  return { running, document: () => generations.at(-1).document };
}
