// A centre, two sites and one browser. Each test starts from what the one before has left.
import assert from 'node:assert/strict';
import { after, afterEach, test } from 'node:test';
import type { Page } from 'playwright-core';
import { joinSite, startCentre, untilConnected } from '../support/centre.ts';
import { startGateway } from '../support/gateway.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';
import { confirm, field, fill, line, open, press, see, shoot, startBrowser } from './browser.ts';
import { hostile, startOven } from './plant.ts';

const [centre, browser, northOven, southOven] = await Promise.all([
  startCentre(),
  startBrowser(),
  startOven('north', 181),
  startOven('south', 92),
]);
const [north, south] = await Promise.all([
  joinSite(centre, 'north', { plant: northOven.plant, allow: 'write', proxied: true }),
  startGateway({ plant: southOven.plant, env: { TAGBRIDGE_VERIFY_TIMEOUT_MS: '120000' } }),
]);
after(async () => {
  await browser.close();
  await Promise.all([north.stop(), south.stop()]);
  await Promise.all([centre.stop(), northOven.close(), southOven.close()]);
});

async function logIn(gateway: Pick<typeof south, 'url' | 'manage'>) {
  const page = await browser.newPage();
  await page.goto(gateway.url + (await gateway.manage('CreateLoginLink')).path);
  await page.getByRole('button', { name: 'Log out' }).waitFor();
  return page;
}

const page = await logIn(centre);
const row = (name: RegExp, on: Page = page) => on.getByRole('row', { name }).first().waitFor();
const link = (name: string, on: Page = page) => on.getByRole('link', { name, exact: true }).first().click();
const visit = (site: string | null, path: string, on: Page = page) =>
  on.goto(`${centre.url}/${site ? `?site=${site}` : ''}#/${path}`);

/** Presses a button that would be refused, which then says why. */
async function refused(name: string, reason: string, on: Page = page) {
  await on.getByRole('button', { name, exact: true, disabled: true }).press('Enter');
  await on.getByRole('alert').getByText(reason).waitFor();
  await on.keyboard.press('Escape');
}

afterEach(async (t) => {
  if (!t.passed) await shoot(page, `failed ${t.name.slice(0, 20)}`);
  assert.equal(await page.locator('body img, body script, body b').count(), 0, 'a name has become markup');
  assert.deepEqual(browser.faults.splice(0), []);
});

test('a site is added at the centre, and joins from its own console with the command that was shown', async () => {
  await press(page, 'Add a site');
  await fill(page, { Site: 'south', Description: hostile });
  await press(page, 'Add');
  const command = await field(page, 'Join command').inputValue();
  await press(page, 'Copy the command');
  await see(page, 'Copied.');
  await shoot(page, 'centre-token');
  await confirm(page, 'Close');
  await row(/^south .*Not joined/);

  const own = await logIn(south);
  await open(own, 'centre');
  await press(own, 'Join a centre…');
  await fill(own, { Token: command });
  await field(own, 'Allow').selectOption('watch');
  await shoot(own, 'plant-join');
  await confirm(own, 'Join');
  await see(own, 'only watch');
  await own.getByText('Connected', { exact: true }).waitFor();
  await shoot(own, 'plant-centre');
  await own.close();
  await row(/^south .*Healthy 1 of 1 running/);
  await see(page, 'Every site is healthy');
});

test('each site shows its own values, and a write goes to the site that its dialog names', async () => {
  const written = [];
  northOven.onWrite((_device, _tag, value) => written.push(['north', value]));
  southOven.onWrite((_device, _tag, value) => written.push(['south', value]));
  await visit('south', 'tags?path=oven/heat');
  await line(page, /heat92 °CGood/).waitFor();
  await see(page, 'south lets the centre only watch.');
  await press(page, 'Choose a site…');
  await fill(page, { 'Search sites': 'nor' });
  await shoot(page, 'centre-chooser');
  await link('north');
  await page.waitForURL(/site=north#\/tags$/);
  await line(page, 'oven').click();
  await line(page, /heat181 °CGood/).click();
  await fill(page, { 'New value': '182' });
  await press(page, 'Write…');
  await page.getByRole('dialog').getByText('Site north').waitFor();
  await shoot(page, 'centre-write');
  await confirm(page, 'Write at north');
  await line(page, /heat182 °CGood/).waitFor();
  assert.deepEqual(written, [['north', 182]]);
  assert.equal(await page.title(), 'Tags · north · Tagbridge');
});

test("the company's alarms are acknowledged at their own site, if it allows that", async () => {
  for (const oven of [northOven, southOven]) oven.set('oven', 'heat', 250);
  await visit(null, 'alarms');
  await refused('Acknowledge oven/hot at south', 'south lets the centre only watch.');
  await press(page, 'Acknowledge oven/hot at north');
  await confirm(page, 'Acknowledge');
  await row(/^north Active acknowledged/);
  await shoot(page, 'centre-alarms');
  const acked = async (site) => (await site.manage('ListAlarms')).alarms[0].acked;
  assert.deepEqual([await acked(north), await acked(south)], [true, false]);
});

test('a draft of one site is not open at another, and once published it is drift', async () => {
  await visit('north', 'device?name=oven');
  await press(page, 'Edit oven');
  await fill(page, { Scan: '300ms' });
  await confirm(page, 'Save to the draft');
  await see(page, 'The plant does not change until this draft is published.');
  await visit('south', 'devices');
  await refused('Add a group', 'south lets the centre only watch.');
  assert.equal(await field(page, 'Plant to show').inputValue(), '');
  await shoot(page, 'centre-watching');

  await visit('north', 'publish');
  await press(page, 'Publish…');
  await see(page, 'This changes north alone.');
  await confirm(page, 'Publish');
  await see(page, 'Generation 2: completed');
  await link('All sites');
  await row(/^north .*Drift/);
  await link('north');
  await page.getByRole('region', { name: 'Drift' }).getByText(/scan/).waitFor();
  await row(/^oven hall\/east/);
  await shoot(page, 'centre-site');
  await press(page, 'Overwrite…');
  await page.getByRole('dialog').getByText(/scan/).waitFor();
  await confirm(page, 'Deploy to north');
  await see(page, /Deployment \d+: completed/);
  assert.equal((await north.manage('GetDevice', { device: 'oven' })).definition.scan, '250ms');
});

test('a shared template is published in the pages that a plant has', async () => {
  await visit(null, 'yaml');
  const { templates } = northOven.plant;
  const oven = { ...templates.oven, tags: { ...templates.oven.tags, door: { address: 'coil:0' } } };
  await page.getByRole('textbox', { name: 'Plant file' }).click();
  await page.keyboard.press('Control+a');
  await page.keyboard.press('Delete');
  await page.keyboard.insertText(JSON.stringify({ plant: 'shared', templates: { oven } }));
  await press(page, 'Save to the draft');
  await press(page, 'Review changes');
  await press(page, 'Publish…');
  await confirm(page, 'Publish');
  await see(page, 'Generation 2: completed');
  for (const [path, text] of Object.entries({
    templates: 'oven',
    scripts: 'no shared script',
    sinks: 'no shared sinks',
  })) {
    await open(page, path);
    await see(page, text);
    assert.deepEqual(await page.locator('main [role=alert]').allTextContents(), [], path);
  }
  await shoot(page, 'centre-shared');
});

test('a deployment shows its wave, and is aborted', async () => {
  await south.manage('SetCentreRights', { allow: 'deploy' });
  await waitFor('the report', async () => (await centre.manage('GetSite', { site: 'south' })).allow === 'deploy');
  await open(page, 'deployments');
  await page.reload();
  await press(page, 'Deploy…');
  await page.getByRole('checkbox', { name: 'north' }).uncheck();
  await press(page, 'Show the changes');
  await see(page, /\+ tag door/);
  // The site's rollout waits for its driver.
  const { pid } = (await south.manage('ListFleet')).find(({ group }) => group === 'line1');
  freeze(pid);
  try {
    await confirm(page, 'Deploy to south');
    await page.getByRole('list', { name: 'Waves' }).getByText('0 of 1 ended').waitFor();
    await shoot(page, 'centre-deploying');
    await press(page, /^Abort deployment/);
    await confirm(page, 'Abort');
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  await see(page, /Deployment \d+: rolled back/);
  await shoot(page, 'centre-aborted');
});

test('one device gets its template after the difference was shown', async () => {
  await open(page, 'site?name=south');
  await press(page, 'Compare oven with its template');
  await see(page, /\+ tag door/);
  await shoot(page, 'centre-template-diff');
  await press(page, 'Deploy this device…');
  await confirm(page, 'Deploy to south');
  await waitFor('the tag', async () => (await south.manage('ListDeviceTags', { device: 'oven' })).length === 2);
  await row(/^south Deployed/);
});

test('an offline site says so, shows nothing as Good, and gets its deployment when it returns', async () => {
  await centre.manage('UpdateSite', { site: 'south', description: 'Bakery' });
  await visit('north', 'tags?path=oven/heat');
  await line(page, /heat250 °CGood/).waitFor();
  // The overview asks for as much at once as a browser has connections.
  const overview = await logIn(centre);
  await visit('north', 'overview', overview);
  await row(/^oven Running/, overview);
  north.proxy.setMode('silent');
  await see(overview, /The site north (does not answer|is offline)/);
  await press(overview, 'Choose a site…');
  await row(/^south/, overview);
  north.proxy.setMode('reset');
  const asked = [];
  overview.on('request', (request) => request.postDataJSON()?.site && asked.push(request.postDataJSON().command));
  await waitFor('two tries of the site', () => asked.length >= 2);
  assert.deepEqual(new Set(asked), new Set(['WhoAmI']));
  await overview.close();
  await see(page, 'The site north is offline');
  await line(page, /heat250 °C.*Not current/).waitFor();
  assert.equal(await page.getByText('Good', { exact: true }).count(), 0);
  await shoot(page, 'centre-offline');
  await link('All sites');
  await row(/^north Offline Old report.* was 1 of 1 running/);
  assert.match(await page.locator('tbody tr').first().textContent(), /^north/);
  await shoot(page, 'centre-sites');

  await open(page, 'deployments');
  await press(page, 'Deploy…');
  await shoot(page, 'centre-deploy');
  await press(page, 'Show the changes');
  await see(page, 'Offline: north.');
  await see(page, /\+ tag door/);
  await shoot(page, 'centre-plan');
  await confirm(page, 'Deploy to 2 sites');
  await row(/^north Offline Pending/);
  await shoot(page, 'centre-deployments');
  north.proxy.setMode('pass');
  await untilConnected(centre, 'north');
  await row(/^north ● Runs this/);
  await link('All deployments');
  await row(/One device/);
  await shoot(page, 'centre-past');
  await open(page, 'processes');
  await row(/control-plane/);
  await shoot(page, 'centre-processes');
});

test("a scope rule leaves a deployer one site, and their account stays the centre's", async () => {
  const password = 'a long enough password';
  await centre.manage('CreateUser', { name: 'deployer', password, roles: ['Deployment', 'Design'] });
  await visit(null, 'scope-rules');
  await press(page, 'Add a rule');
  await field(page, 'Kind').selectOption('user');
  await fill(page, { Name: 'deployer', Site: 'south' });
  await confirm(page, 'Add');
  await row(/^deployer Local user south/);
  await shoot(page, 'centre-scope-rules');

  const theirs = await browser.newPage();
  await visit(null, 'templates', theirs);
  await fill(theirs, { 'User name': 'deployer', Password: password });
  await press(theirs, 'Log in');
  await refused('Add a template', 'You have the role Design only at south.', theirs);
  await visit('north', 'overview', theirs);
  await see(theirs, 'The site north cannot be shown');
  await visit('south', 'account', theirs);
  await press(theirs, 'Change password…');
  assert.equal(await theirs.getByRole('dialog').getByText('Site south').count(), 0);
  await theirs.getByRole('dialog').locator('input').first().fill(password);
  await theirs.getByRole('dialog').locator('input').last().fill(`${password} too`);
  await press(theirs, 'Save');
  await field(theirs, 'User name').waitFor();
  await theirs.close();
});

test('5,000 sites are drawn a page at a time, and searched', async () => {
  const summary = await centre.manage('GetHealthSummary');
  const sites = Array.from({ length: 5000 }, (_, index) => ({ ...summary.sites[0], site: `plant-${index}` }));
  await page.route('**/management', (route) =>
    route.request().postDataJSON().command === 'GetHealthSummary'
      ? route.fulfill({ json: { ...summary, sites } })
      : route.continue(),
  );
  await open(page, 'sites');
  await see(page, '1 to 200 of 5,000');
  await fill(page, { 'Search sites': '4999' });
  await see(page, 'plant-4999');
  assert.equal(await page.locator('tbody tr').count(), 1);
  await page.unrouteAll({ behavior: 'wait' });
});

test("a site's drift is adopted, and the site is edited and removed, and then leaves", async () => {
  await south.manage('ApplyPlant', { text: JSON.stringify(southOven.plant) });
  await open(page, 'site?name=south');
  await press(page, 'Adopt the drift');
  await confirm(page, 'Adopt');
  await page.getByRole('region', { name: 'Drift' }).waitFor({ state: 'detached' });
  await press(page, 'Edit south');
  await fill(page, { Description: 'By the river', Areas: 'yard' });
  await confirm(page, 'Save');
  await row(/^yard 0/);
  await press(page, 'Remove south');
  await confirm(page, 'Remove');
  await see(page, 'Every site is healthy');
  await page.getByRole('row', { name: /^south/ }).waitFor({ state: 'detached' });

  const own = await logIn(south);
  await open(own, 'centre');
  await press(own, 'Leave the centre');
  await confirm(own, 'Leave');
  await see(own, 'This plant has no centre.');
});
