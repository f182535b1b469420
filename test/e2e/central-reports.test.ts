// A centre's knowledge of its sites, against stand-ins on the real link layer and a real NATS, in one process.
import assert from 'node:assert/strict';
import { after, mock, test } from 'node:test';
import { Registry } from 'prom-client';
import { serveCalls } from '../../libs/data/link/call-server.ts';
import { decodePacket } from '../../libs/data/link/packet.ts';
import { relaySite } from '../../libs/data/link/relay.ts';
import { openSiteCalls } from '../../libs/data/link/site-calls.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { watchHealth } from '../../services/control-plane/central/health/health.ts';
import { siteMethods } from '../../services/control-plane/central/health/site-methods.ts';
import { siteReportsBucket } from '../../services/control-plane/central/health/stores.ts';
import { watchSites } from '../../services/control-plane/central/sites.ts';
import { abilitiesOf } from '../../services/control-plane/site/report-abilities.ts';
import { getReport, listOf, mostBytes } from '../../services/control-plane/site/report-methods.ts';
import { serveReports } from '../../services/control-plane/site/report-sender.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const log = createLogger('test', 'silent');
const nats = await startNats();
const { bus } = nats;
const sites = await watchSites(bus);
const sameRelease = abilitiesOf(protocols, siteMethods);
const events = [];

const realNow = performance.now.bind(performance);
let skippedMs = 0;
mock.method(performance, 'now', () => realNow() + skippedMs);

async function startPlane(active = true) {
  const [stopping, steps, metrics, calls] = [new AbortController(), [], new Registry(), openSiteCalls(bus, log)];
  const context = { log, metrics, protocols, signal: stopping.signal, onStop: (_, step) => steps.push(step) };
  const plane = { context, bus, leadership: { active }, events: { note: (event) => events.push(event) } };
  const health = await watchHealth(plane, { sites, calls, driftOf: (site) => site === 'drifted' });
  async function stop() {
    stopping.abort();
    for (const step of steps.splice(0)) await step();
    calls.close();
  }
  return { health, calls, metrics, stop, row: (name) => health.row(sites.find(name)) };
}

let centre = await startPlane();
after(async () => {
  await centre.stop();
  sites.close();
  await nats.stop();
});

const device = (name, area = null) => {
  const place = { group: 'line', protocol: 'modbus', host: '10.0.0.5:502', namespace: 'line', area };
  return { device: name, ...place, enabled: true, tags: 3, externalIds: {} };
};
const alarm = (name, severity = 500, keys = {}) => {
  const state = { enabled: true, active: true, acked: false, retain: true, shelving: 'Unshelved', quality: 0 };
  return { alarm: name, id: `${name}-1`, time: 1, raisedAt: 1, severity, message: 'too hot', ...state, ...keys };
};
const everyAlarm = { matches: () => true, offset: 0, limit: 100_000 };
const alarmsOf = (...names) => centre.health.alarms(names.map(sites.find), everyAlarm);
const untilRow = (name, check) => waitFor(`${name}: ${check}`, () => check(centre.row(name)) && centre.row(name));
const eventsOf = (name) => events.filter(({ subject }) => subject === `site:${name}`).map(({ message }) => message);
const storedKeys = async () => (await bus.bucket(siteReportsBucket).list()).map(({ key }) => key);

async function create(name, areas = []) {
  await sites.create(name, { description: '', areas });
  await waitFor('the site to be known', () => sites.find(name));
}

/** Change `figures`, `devices` or `alarms`, and call `tell`. While `held` is a list, notices go there. */
async function standIn(t, name, { figures = {}, abilities = sameRelease, devices = [], alarms = [], areas } = {}) {
  await create(name, areas);
  const counts = { total: 2, Unknown: 0, Running: 2, Stopped: 0, Faulted: 0, stale: 0 };
  const site = {
    figures: {
      ...{ status: 'Healthy', problems: [], problemCount: 0, plant: name, generation: 1, rollout: null },
      ...{ version: '1.0.0', allow: 'deploy', alarms: { active: 0, unacknowledged: 0 } },
      devices: { ...counts, inMaintenance: 0, servingNothing: 0, overrunning: 0 },
      ...{ parkedMessages: 0, sinkBacklog: 0, ...figures },
    },
    devices,
    alarms,
    bytes: 0,
    served: [],
    held: undefined,
    tell: () => centre.calls.call(name, getReport, {}),
  };
  const ends = {};
  const listen = (end) => (receive) => {
    ends[end] = receive;
    return () => delete ends[end];
  };
  site.deliver = (message) => void setImmediate(() => ends.centre?.(message));
  function send(message) {
    site.bytes += message.length;
    if (site.held && decodePacket(message).header.kind === 'notice') site.held.push(message);
    else site.deliver(message);
  }
  const server = serveCalls({ send, listen: listen('site') }, log);
  const counting = (method, answer) =>
    server.serve(method, (request) => site.served.push(method.name) && answer(request));
  const source = {
    glance: () => site.figures.generation,
    collect: async () => site.figures,
    abilities: () => abilities,
    devices: () => listOf(site.devices, Number.POSITIVE_INFINITY),
    alarms: () => listOf(site.alarms, mostBytes.alarms),
  };
  serveReports({ ...server, serve: counting }, source, log);
  site.connect = () => {
    const down = (message) => void setImmediate(() => ends.site?.(message));
    const stop = relaySite(bus, name, { send: down, listen: listen('centre') });
    site.disconnect = () => {
      site.disconnect = () => {};
      stop();
    };
    return untilRow(name, ({ connected }) => connected);
  };
  t.after(() => {
    site.disconnect();
    server.close();
  });
  await site.connect();
  return site;
}

test('a site that never joined says so, and has no figures', async () => {
  await create('planned');
  const row = centre.row('planned');
  assert.deepEqual([row.joined, row.connected, row.health, row.lastSeenAt], [false, false, 'Offline', null]);
  assert.match(row.problems[0], /has never joined/);
  assert.deepEqual([row.devices, row.alarms, row.parkedMessages, row.sinkBacklog, row.lacks], Array(5).fill(null));
  assert.deepEqual(alarmsOf('planned').staleSites, []);
});

test('a change is told unasked, and a site that disconnects is Offline with all it said marked as old', async (t) => {
  const lists = { devices: [device('press', 'hall/a')], alarms: [alarm('press/hot')], areas: ['stores'] };
  const site = await standIn(t, 'north', lists);
  Object.assign(site.figures, { generation: 2, status: 'Degraded', problems: ['oven is Faulted'], problemCount: 1 });
  await untilRow('north', ({ generation }) => generation === 2);
  await waitFor('its alarms', () => alarmsOf('north').evaluating);
  const marks = () => {
    const [{ stale, quality }] = alarmsOf('north').alarms;
    return [stale, quality, centre.health.devices(sites.find('north'))[0].stale];
  };
  assert.deepEqual(marks(), [false, 'Good', false]);

  site.disconnect();
  const row = await untilRow('north', ({ connected }) => !connected);
  assert.deepEqual([row.health, row.stale, row.generation, row.devices.Running], ['Offline', true, 2, 2]);
  assert.deepEqual([row.problems, row.lastProblems], [['offline: its link is down or silent'], ['oven is Faulted']]);
  assert.deepEqual(marks(), [true, 'UncertainLastUsableValue', true]);
  assert.deepEqual([alarmsOf('north').evaluating, alarmsOf('north').staleSites], [false, ['north']]);
  const areas = centre.health.areas(sites.find('north')).map(({ area, devices }) => `${area}: ${devices}`);
  assert.deepEqual(areas, ['hall: press', 'hall/a: press', 'stores: ']);

  const metrics = await centre.metrics.metrics();
  assert.match(metrics, /^tagbridge_site_health{site="north",health="Offline"} 1$/m);
  assert.match(metrics, /^tagbridge_site_health{site="north",health="Healthy"} 0$/m);
  assert.doesNotMatch(metrics, /^tagbridge_site_(devices|problems|alarms|generation){site="north"/m);

  await site.connect();
  assert.deepEqual(eventsOf('north'), ['is online', 'is offline: its link is down or silent', 'is online']);
  assert.equal(site.served.filter((name) => name === 'devices').length, 1);
});

test('a report that is old, or was long on its way, does not make a site that is heard Healthy', async (t) => {
  const site = await standIn(t, 'slow');
  site.held = [];
  site.figures.generation = 2;
  const [late] = await waitFor('a report to be on its way', () => site.held.length > 0 && site.held);
  for (let step = 0; step < 3; step++) {
    skippedMs += 11_000;
    // Only the link hears this answer.
    await site.tell();
  }
  assert.deepEqual([centre.calls.presence('slow').connected, centre.row('slow').health], [true, 'Offline']);
  site.deliver(late);
  const row = await untilRow('slow', ({ generation }) => generation === 2);
  assert.deepEqual([row.connected, row.health], [false, 'Offline']);
  assert.match(row.problems[0], /latest report is over 30 s old/);
  site.held = undefined;
  await site.tell();
  await untilRow('slow', ({ health }) => health === 'Healthy');
});

test('a report that stood in a frozen link does not bring a silent site back as Healthy', async (t) => {
  const site = await standIn(t, 'thawed');
  site.held = [];
  await site.tell();
  const [old] = site.held;
  site.disconnect();
  await untilRow('thawed', ({ connected }) => !connected);
  const listen = (receive) => {
    receive(old);
    return () => {};
  };
  const cut = relaySite(bus, 'thawed', { send() {}, listen });
  await waitFor('the report to arrive', () => centre.calls.presence('thawed').connected);
  assert.equal(centre.row('thawed').health, 'Offline');
  cut();
  await site.connect();
});

test('a figure that a site does not know is null, and has no series', async (t) => {
  const figures = { alarms: null, parkedMessages: null, sinkBacklog: 7 };
  await standIn(t, 'drifted', { figures, alarms: [alarm('oven/hot')] });
  const row = centre.row('drifted');
  assert.deepEqual([row.alarms, row.parkedMessages, row.sinkBacklog, row.drift], [null, null, 7, true]);
  const metrics = await centre.metrics.metrics();
  assert.match(metrics, /^tagbridge_site_sink_backlog{site="drifted"} 7$/m);
  assert.doesNotMatch(metrics, /^tagbridge_site_(alarms|parked_messages){site="drifted"/m);
  const [listed] = await waitFor('its alarm', () => alarmsOf('drifted').total > 0 && alarmsOf('drifted').alarms);
  assert.equal(listed.stale, true);
});

test('only what changed in a list crosses the link, and what is kept is bounded', async (t) => {
  const alarms = Array.from({ length: 2000 }, (_, at) => alarm(`oven/${crypto.randomUUID()}`, 1000 - (at >> 2)));
  const devices = Array.from({ length: 5000 }, (_, at) => device(`press-${at}`));
  const site = await standIn(t, 'large', { alarms, devices });
  await standIn(t, 'small', { alarms: [alarm('tank/low', 1000, { raisedAt: 2, site: 'large' })] });
  const listed = () => centre.health.devices(sites.find('large'));
  await waitFor('the lists', () => alarmsOf('large', 'small').evaluating && listed().length > 0);
  const before = alarmsOf('large', 'small');
  assert.deepEqual([before.partialSites, before.alarms[0].site, before.alarms[1].site], [['large'], 'small', 'large']);
  assert.ok(before.total > 500 && before.total < 2000, `${before.total} alarms`);
  assert.ok(listed().length > 3000 && listed().length < 5000 && listed()[0].partial, `${listed().length} devices`);

  site.bytes = 0;
  site.alarms = [{ ...alarms[1], acked: true }, ...alarms.slice(2)];
  await site.tell();
  const found = (event) => alarmsOf('large').alarms.find((row) => row.alarm === event.alarm);
  await waitFor('the acknowledgement', () => found(alarms[1]).acked);
  assert.equal(found(alarms[0]), undefined);
  assert.equal(alarmsOf('large').total, listOf(site.alarms, mostBytes.alarms).rows.length);
  assert.ok(site.bytes < 5000, `${site.bytes} bytes`);
});

test('a site of another release is managed, and the centre says how it differs', async (t) => {
  const without = (names, unwanted) => names.filter((name) => !unwanted.test(name));
  const older = {
    ...sameRelease,
    commands: without(sameRelease.commands, /^TraceDevice$/),
    sinkTypes: without(sameRelease.sinkTypes, /^kafka$/),
    plantKeys: without(sameRelease.plantKeys, /^kafka-sink\.|^device\.concurrency$/),
  };
  const newer = {
    ...sameRelease,
    methods: [...sameRelease.methods, 'forecast'],
    protocols: [...sameRelease.protocols, 'bacnet'],
    plantKeys: [...sameRelease.plantKeys, 'bacnet-device.instance'],
  };
  await standIn(t, 'older', { abilities: older, figures: { version: '0.9.0', sinkBacklog: undefined } });
  const twin = await standIn(t, 'older-too', { abilities: older });
  const future = { version: '1.1.0', status: 'Resting', allow: 'steer', energy: { kWh: 3 } };
  await standIn(t, 'newer', { abilities: newer, figures: future });

  const old = await untilRow('older', ({ lacks }) => lacks);
  assert.deepEqual(old.lacks, ['the command TraceDevice', 'the sink type kafka', 'the plant key device.concurrency']);
  assert.deepEqual([old.health, old.extras, old.sinkBacklog], ['Healthy', [], null]);
  assert.deepEqual((await untilRow('older-too', ({ lacks }) => lacks)).lacks, old.lacks);
  assert.ok(!twin.served.includes('abilities'));
  assert.equal(
    centre.health.lacks('older', { commands: ['TraceDevice', 'ListHosts'] }),
    'the site older runs Tagbridge 0.9.0, which lacks the command TraceDevice',
  );
  assert.equal(centre.health.lacks('older', { protocols: ['modbus'] }), undefined);

  const next = await untilRow('newer', ({ extras }) => extras);
  assert.deepEqual([next.lacks, next.extras, next.health, next.allow], [[], ['the protocol bacnet'], 'Degraded', null]);
});

test('the last reports outlive the centre, as old ones, and go with their site', async (t) => {
  const gone = await standIn(t, 'gone', { devices: [device('press')], alarms: [alarm('press/hot')] });
  await standIn(t, 'stays');
  const stored = async (key) => (await bus.bucket(siteReportsBucket).get(key)).value;
  await waitFor('all to be stored', async () => {
    const { devices, abilities } = await stored('gone/inventory');
    return devices && abilities && (await stored('gone/alarms')) && stored('stays/report');
  });
  const before = await waitFor('its report to be stored', () => stored('gone/report'));
  await centre.stop();
  gone.disconnect();
  await bus.flush();
  centre = await startPlane();

  const row = centre.row('gone');
  assert.deepEqual([row.joined, row.connected, row.health, row.stale], [true, false, 'Offline', true]);
  assert.deepEqual([row.generation, row.lacks], [1, []]);
  assert.ok(Date.parse(row.reportedAt) >= before.reportedAt);
  assert.deepEqual(
    [alarmsOf('gone').alarms[0].stale, centre.health.devices(sites.find('gone'))[0].stale],
    [true, true],
  );
  await untilRow('stays', ({ connected }) => connected);
  assert.deepEqual(eventsOf('stays'), ['is online']);
  skippedMs += 31_000;
  await waitFor('the event', () => eventsOf('gone').at(-1).startsWith('is offline'));

  await sites.delete('gone');
  await waitFor('its records to go', async () => !(await storedKeys()).some((key) => key.startsWith('gone/')));
  assert.doesNotMatch(await centre.metrics.metrics(), /site="gone"/);
  await create('gone');
  assert.deepEqual(
    [centre.row('gone').joined, centre.row('gone').generation, alarmsOf('gone').total],
    [false, null, 0],
  );
});

test('a report that says nothing new is not stored, and a standby stores and logs nothing', async (t) => {
  const standby = await startPlane(false);
  t.after(standby.stop);
  const site = await standIn(t, 'idle');
  const stored = (name) => bus.bucket(siteReportsBucket).get(`${name}/report`);
  const { revision } = await waitFor('its report to be stored', () => stored('idle'));
  await waitFor('the standby to know it', () => standby.row('idle').connected);
  await site.tell();
  // A later site's record shows that the centre has looked again.
  await standIn(t, 'later');
  await waitFor('the later report to be stored', () => stored('later'));
  assert.equal((await stored('idle')).revision, revision);
  assert.deepEqual(eventsOf('idle'), ['is online']);
});
