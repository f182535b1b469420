// promtool runs each alert on series that must fire it, and on series that must not.
import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { runProgram } from '../../support/program.ts';
import { alertsFile, rules as plantRules, siteAlertsFile, siteDashboard, siteRules } from './files.ts';

const rules = [...plantRules, ...siteRules];
const press = 'group="line1",device="press"';
const device = (name, more = '') => `tagbridge_device_${name}{${press}${more}}`;
const always = (value) => `${value}+0x90`;
const rising = (step) => `0+${step}x90`;
const sink = (name, more = '') => `tagbridge_sink_${name}{sink="lake"${more}}`;
const enabled = { [sink('enabled')]: always(1), [sink('wanted')]: always(1) };
const north = 'site="north"';
const site = (name, more = '') => `tagbridge_site_${name}{${north}${more}}`;
const facade = 'tagbridge_build_info{service="facade"}';

/** Series have a sample a minute. `labels` are those of the one alert that `fires` gives. */
const cases = {
  TagbridgeDeviceDown: {
    fires: { [device('up')]: always(0) },
    quiet: { [device('up')]: '1+0x78 0 0 1+0x10' },
    labels: press,
  },
  TagbridgeDevicesUnpolled: {
    fires: { 'tagbridge_group_unpolled_devices{group="line1"}': always(2) },
    quiet: { 'tagbridge_group_unpolled_devices{group="line1"}': always(0) },
    labels: 'group="line1"',
  },
  TagbridgeDeviceServesNothing: {
    fires: { [device('problem', ',cause="exception 4"')]: always(1) },
    quiet: { [device('problem')]: always(0), [device('problem', ',cause="exception 6"')]: '_x79 1' },
    labels: `${press},cause="exception 4"`,
  },
  TagbridgeDeviceOnBackup: {
    fires: { [device('on_backup')]: always(1) },
    quiet: { [device('on_backup')]: '0+0x75 1+0x14' },
    labels: press,
  },
  TagbridgeBadTags: {
    fires: { [device('bad_tags')]: always(3), [device('up')]: always(1) },
    quiet: { [device('bad_tags')]: always(3), [device('up')]: always(0) },
    labels: press,
  },
  TagbridgeScanOverruns: {
    fires: { [device('scan_overruns_total')]: rising(12), [device('scans_total')]: rising(60) },
    quiet: { [device('scan_overruns_total')]: rising(3), [device('scans_total')]: rising(60) },
    labels: press,
  },
  TagbridgeDeviceErrors: {
    fires: { [device('errors_total')]: rising(6), [device('requests_total')]: rising(60), [device('up')]: always(1) },
    quiet: { [device('errors_total')]: rising(6), [device('requests_total')]: rising(6), [device('up')]: always(0) },
    labels: press,
  },
  TagbridgeWriteUnanswered: {
    fires: { [device('writes_total', ',outcome="BadTimeout"')]: '0+0x77 1+0x12' },
    quiet: {
      [device('writes_total', ',outcome="BadTimeout"')]: '0 1+0x89',
      [device('writes_total', ',outcome="Good"')]: rising(5),
    },
    labels: press,
  },
  TagbridgeServiceDown: {
    fires: { 'up{}': always(1), 'tagbridge_ready{}': always(0) },
    quiet: { 'up{}': always(1), 'tagbridge_ready{}': always(1) },
    labels: 'instance="a"',
  },
  TagbridgeNoFacade: {
    fires: { [facade]: always(1), 'tagbridge_ready{}': always(0) },
    quiet: { [facade]: always(1), 'tagbridge_ready{}': always(1) },
  },
  TagbridgeNoLeader: {
    fires: { 'tagbridge_control_plane_leader{}': always(0) },
    quiet: { 'tagbridge_control_plane_leader{pod="x"}': always(0), 'tagbridge_control_plane_leader{}': always(1) },
  },
  TagbridgeFrameGaps: {
    fires: { 'tagbridge_feed_gaps_total{device="press"}': rising(2) },
    quiet: { 'tagbridge_feed_gaps_total{device="press"}': '0+0x77 50+0x12' },
    labels: 'instance="a"',
  },
  TagbridgeCertificateExpiring: {
    fires: { 'tagbridge_tls_expiry_timestamp_seconds{}': always(29 * 86_400) },
    quiet: { 'tagbridge_tls_expiry_timestamp_seconds{}': always(31 * 86_400) },
  },
  TagbridgeClockWrong: {
    fires: { 'tagbridge_warning{name="clock"}': always(1) },
    quiet: { 'tagbridge_warning{name="clock"}': always(0), 'tagbridge_warning{name="nats"}': always(1) },
  },
  TagbridgeRolledBack: {
    fires: { 'tagbridge_rollout_state{state="RolledBack"}': always(1) },
    quiet: {
      'tagbridge_rollout_state{state="RolledBack"}': always(0),
      'tagbridge_rollout_state{state="Completed"}': always(1),
    },
  },
  TagbridgeRolloutStuck: {
    fires: { 'tagbridge_rollout_state{state="Preparing"}': always(1), 'tagbridge_rollout_generation{}': always(4) },
    quiet: { 'tagbridge_rollout_state{state="Preparing"}': always(1), 'tagbridge_rollout_generation{}': rising(1) },
  },
  TagbridgeGenerationsDiffer: {
    fires: { 'tagbridge_generation{pod="x"}': always(3), 'tagbridge_generation{}': always(4) },
    quiet: { 'tagbridge_generation{pod="x"}': '3+0x79 4+0x10', 'tagbridge_generation{}': '3+0x77 4+0x12' },
  },
  TagbridgePlantFileInvalid: {
    fires: { 'tagbridge_plant_file_state{state="Invalid"}': always(1) },
    quiet: { 'tagbridge_plant_file_state{state="Differs"}': always(1) },
  },
  TagbridgePlantDiffers: {
    fires: { 'tagbridge_plant_file_state{state="Differs"}': always(1) },
    quiet: { 'tagbridge_plant_file_state{state="Differs"}': '0+0x40 1+0x49' },
  },
  TagbridgeNatsAway: {
    fires: { 'tagbridge_warning{name="nats"}': always(1) },
    quiet: { 'tagbridge_warning{name="nats"}': '0+0x78 1+0x11' },
  },
  TagbridgeWritesRefused: {
    fires: { 'tagbridge_warning{name="devices"}': always(1) },
    quiet: { 'tagbridge_warning{name="devices"}': '0+0x78 1+0x11' },
  },
  TagbridgeAuditAtRisk: {
    fires: { 'tagbridge_warning{name="audit"}': always(1) },
    quiet: { 'tagbridge_warning{name="audit"}': '0+0x78 1+0x11' },
  },
  TagbridgeDiskFilling: {
    fires: { 'tagbridge_warning{name="history-disk"}': always(1) },
    quiet: { 'tagbridge_warning{name="disk"}': always(0), 'tagbridge_warning{name="nats"}': always(1) },
  },
  TagbridgeNatsNotStoring: {
    fires: { 'tagbridge_warning{name="storage"}': always(1) },
    quiet: { 'tagbridge_warning{name="storage"}': always(0), 'tagbridge_warning{name="disk"}': always(1) },
  },
  TagbridgeStoredStateDamaged: {
    fires: { 'tagbridge_warning{name="damage"}': always(1) },
    quiet: { 'tagbridge_warning{name="damage"}': always(0) },
  },
  TagbridgeChangesDropped: {
    fires: { 'tagbridge_journal_gaps_total{consumer="historian",reason="dropped"}': '0+0x77 1+0x12' },
    quiet: {
      'tagbridge_journal_gaps_total{consumer="historian",reason="dropped"}': '0 1+0x89',
      'tagbridge_journal_gaps_total{consumer="historian",reason="overlap"}': rising(1),
    },
    labels: 'consumer="historian"',
  },
  TagbridgeHistoryNotStored: {
    fires: { 'tagbridge_history_store_failing{}': always(1) },
    quiet: { 'tagbridge_history_store_failing{}': '0+0x77 1+0x12' },
    labels: 'instance="a"',
  },
  TagbridgeMessagesParked: {
    fires: { 'tagbridge_outbound_parked{kind="http",target="mes"}': always(2) },
    quiet: { 'tagbridge_outbound_parked{kind="http",target="mes"}': always(0) },
    labels: 'target="mes"',
  },
  TagbridgeSinkDown: {
    fires: { ...enabled, [sink('connected')]: always(0) },
    quiet: { ...enabled, [sink('connected')]: '1+0x77 0+0x12' },
    labels: 'sink="lake"',
  },
  TagbridgeSinkBehind: {
    fires: { ...enabled, [sink('connected')]: '1 0 0 '.repeat(30).trim(), [sink('backlog_seconds')]: rising(60) },
    quiet: { ...enabled, [sink('connected')]: always(1), [sink('backlog_seconds')]: always(20) },
    labels: 'sink="lake"',
  },
  TagbridgeSinkDropping: {
    fires: { ...enabled, [sink('dropped_total', ',reason="age"')]: '0+0x77 1+0x12' },
    quiet: { ...enabled, [sink('dropped_total', ',reason="age"')]: '0 1+0x89' },
    labels: 'sink="lake",reason="age"',
  },
  TagbridgeKubernetesProblems: {
    fires: { 'tagbridge_kubernetes_problems{}': always(1) },
    quiet: { 'tagbridge_kubernetes_problems{}': '0+0x77 1+0x12' },
  },
  TagbridgeSiteOffline: {
    fires: { [site('connected')]: always(0), [site('joined')]: always(1) },
    quiet: { [site('connected')]: always(0), [site('joined')]: always(0) },
    labels: north,
  },
  TagbridgeSiteUnhealthy: {
    fires: { [site('health', ',health="Unhealthy"')]: always(1) },
    quiet: { [site('health', ',health="Unhealthy"')]: always(0), [site('health', ',health="Offline"')]: always(1) },
    labels: north,
  },
  TagbridgeSiteDegraded: {
    fires: { [site('health', ',health="Degraded"')]: always(1) },
    quiet: { [site('health', ',health="Degraded"')]: '0+0x75 1+0x14' },
    labels: north,
  },
  TagbridgeSiteDrift: {
    fires: { [site('drift')]: always(1) },
    quiet: { [site('drift')]: '0+0x40 1+0x49' },
    labels: north,
  },
  TagbridgeSiteMessagesParked: {
    fires: { [site('parked_messages')]: always(2) },
    quiet: { [site('parked_messages')]: always(0) },
    labels: north,
  },
};

/** A 100 ms scan that keeps up, beside a 1 s scan with this many overruns in its 30 scans a minute. */
const twoRates = (overruns) => ({
  [device('rate_scans_total', ',scan="100ms"')]: rising(600),
  [device('rate_overruns_total', ',scan="100ms"')]: always(0),
  [device('rate_scans_total', ',scan="1s"')]: rising(30),
  [device('rate_overruns_total', ',scan="1s"')]: rising(overruns),
  [device('scans_total')]: rising(630),
  [device('scan_overruns_total')]: rising(overruns),
});
const refusesAll = { ...cases.TagbridgeBadTags.fires, ...cases.TagbridgeDeviceServesNothing.fires };
const inMaintenance = { [device('up')]: '0+0x60 stale', [device('maintenance')]: '0+0x60 1+0x29' };
const spoolFull = { 'tagbridge_history_dropped_samples_total{}': '0+0x77 9+0x12' };
const gapToo = { ...spoolFull, ...cases.TagbridgeChangesDropped.fires };
const longDown = { ...cases.TagbridgeSinkBehind.fires, ...cases.TagbridgeSinkDown.fires };
const disabled = (alert) => ({ ...cases[alert].fires, [sink('enabled')]: always(0), [sink('wanted')]: always(0) });

/** A standby, which had no series, takes the sink over with its totals two minutes before the alerts are looked at. */
const failover = (name, value, more = '') => ({
  [sink(name, `${more},pod="x"`)]: `${value}+0x77 stale`,
  [sink(name, `${more},pod="y"`)]: `_x78 ${value}+0x11`,
});
const takenOver = {
  ...failover('enabled', 1),
  ...failover('connected', 0),
  ...failover('dropped_total', 40, ',reason="refused"'),
};

function scenario(alert, name, series, labels, count) {
  const firing = `ALERTS{alertname="${alert}",alertstate="firing",${labels}}`;
  return {
    name: `${alert} ${name}`,
    interval: '1m',
    input_series: Object.entries(series).map(([selector, values]) => ({
      series: selector.replace('{', '{job="tagbridge",instance="a",'),
      values,
    })),
    promql_expr_test: [
      { expr: `count(${firing}) or vector(0)`, eval_time: '80m', exp_samples: [{ labels: '{}', value: count }] },
    ],
  };
}

test('promtool accepts the rules and their message templates', async () => {
  const { code, stdout, stderr } = await runProgram('promtool', [
    'check',
    'rules',
    '--lint-fatal',
    alertsFile,
    siteAlertsFile,
  ]);
  assert.equal(code, 0, stdout + stderr);
});

test("promtool parses each query of the sites' dashboard", async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-promtool-'));
  t.after(() => rm(folder, { recursive: true }));
  const queries = siteDashboard.panels.map(({ id, targets }) => ({ record: `panel${id}`, expr: targets[0].expr }));
  await writeFile(join(folder, 'rules.json'), JSON.stringify({ groups: [{ name: 'panels', rules: queries }] }));
  const { code, stdout, stderr } = await runProgram('promtool', ['check', 'rules', join(folder, 'rules.json')]);
  assert.equal(code, 0, stdout + stderr);
});

test('each alert fires when it should, and not otherwise', async (t) => {
  assert.deepEqual(Object.keys(cases).sort(), rules.map(({ alert }) => alert).sort());
  const tests = Object.entries(cases).flatMap(([alert, { fires, quiet, labels = '' }]) => [
    scenario(alert, 'fires', fires, labels, 1),
    scenario(alert, 'is quiet', quiet, '', 0),
  ]);
  tests.push(
    scenario('TagbridgeScanOverruns', 'sees past a fast tag', twoRates(30), press, 1),
    scenario('TagbridgeScanOverruns', 'lets a few pass', twoRates(2), '', 0),
    scenario('TagbridgeBadTags', 'leaves a device that serves nothing to its own alert', refusesAll, '', 0),
    scenario('TagbridgeDeviceDown', 'ends with a maintenance', inMaintenance, '', 0),
    scenario('TagbridgeChangesDropped', 'needs no historian', spoolFull, '', 1),
    scenario('TagbridgeChangesDropped', 'fires once with one', gapToo, '', 1),
    scenario('TagbridgeSinkBehind', 'leaves a sink that is down to its own alert', longDown, '', 0),
    scenario('TagbridgeSinkDown', 'needs no pod of the service', { [sink('wanted')]: always(1) }, 'sink="lake"', 1),
    scenario('TagbridgeSinkDown', 'outlasts a failover', takenOver, 'sink="lake"', 1),
    scenario('TagbridgeSinkDropping', 'takes no old total for a new drop', takenOver, '', 0),
    ...['TagbridgeSinkDown', 'TagbridgeSinkBehind', 'TagbridgeSinkDropping'].map((alert) =>
      scenario(alert, 'spares a disabled sink', disabled(alert), '', 0),
    ),
  );
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-promtool-'));
  t.after(() => rm(folder, { recursive: true }));
  // promtool runs every rule that it is given in every scenario, so each alert gets files of its own.
  const files = await Promise.all(
    rules.map(async (rule) => {
      const [ruleFile, file] = [join(folder, `${rule.alert}.json`), join(folder, `${rule.alert}-tests.json`)];
      const own = tests.filter(({ name }) => name.startsWith(`${rule.alert} `));
      await writeFile(ruleFile, JSON.stringify({ groups: [{ name: 'one', rules: [rule] }] }));
      await writeFile(file, JSON.stringify({ rule_files: [ruleFile], evaluation_interval: '1m', tests: own }));
      return file;
    }),
  );
  const { code, stdout, stderr } = await runProgram('promtool', ['test', 'rules', ...files]);
  assert.equal(code, 0, stdout + stderr);
});
