// The demo of a centre, with the commands that it tells a person to try.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { type Centre, startCentre } from '../support/centre.ts';
import { descendantsOf, isRunning } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const dataDir = mkdtempSync(join(tmpdir(), 'tagbridge-central-demo-'));
const checkout = join(dataDir, 'demo', 'checkout');
const start = () => startCentre({ dataDir, args: ['--demo'], readyMs: 600_000 });
let centre: Centre;

/** Runs the first printed command that begins so. */
async function tryOut(beginning: string, less = ''): Promise<string> {
  const [, line] = new RegExp(`^  tagbridge (${beginning}[^#\\n]*)`, 'm').exec(centre.up.output.stdout);
  const { code, stdout, stderr } = await centre.cli(line.replace(less, '').trim().split(' '));
  assert.equal(code, 0, `${line}: ${stdout}${stderr}`);
  return stdout;
}

const reads = (site: string, path: string, fits: (value: number) => boolean) =>
  waitFor(
    `${path} at ${site}`,
    async () => {
      const [{ status, value }] = JSON.parse((await centre.cli(['read', path, '--site', site, '--json'])).stdout);
      return status === 'Good' && fits(value);
    },
    120_000,
  );

before(async () => {
  centre = await start();
});

after(async () => {
  await centre?.stop();
  rmSync(dataDir, { recursive: true, force: true });
});

test('three sites have joined and run their own plants', async () => {
  const rows = (await centre.manage('ListSites')).map(({ site, connected }) => `${site} ${connected}`);
  assert.deepEqual(rows.sort(), ['harbour true', 'hillcrest true', 'riverside true']);
  await reads('harbour', 'press/setpoint', (bar) => bar === 80);
  await waitFor('the alarm', async () => (await centre.manage('ListAlarms')).alarms[0].site === 'hillcrest', 120_000);
});

test('what it says to try works', async () => {
  assert.match(await tryOut('sites list'), /riverside/);
  await tryOut('write');
  await reads('riverside', 'press/setpoint', (bar) => bar === 150);

  const shared = join(checkout, 'shared.yaml');
  writeFileSync(shared, readFileSync(shared, 'utf8').replace('# oilTemperature', 'oilTemperature'));
  assert.match(await tryOut('deploy'), /oilTemperature/);
  await tryOut('deploy', '--dry-run');
  await reads('hillcrest', 'press/oilTemperature', (celsius) => celsius > 20);

  await tryOut('rollback');
  await waitFor('the drift', async () => /oilTemperature/.test(await tryOut('drift')));
});

test('it stops every process, and goes on where it was', async () => {
  const processes = descendantsOf(centre.up.child.pid);
  assert.equal(processes.filter(({ command }) => command.includes('serve driver')).length, 3);
  assert.equal((await centre.stop()).code, 0);
  await waitFor('them to end', () => !processes.some(({ pid }) => isRunning(pid)));
  centre = await start();
  assert.equal((await centre.manage('ListDeployments')).length, 2);
  await reads('riverside', 'press/oilTemperature', (celsius) => celsius > 20);
  await waitFor('the drift', async () => (await centre.manage('GetSiteDrift', { site: 'harbour' })).drift);
});
