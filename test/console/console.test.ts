// One gateway and one browser, in the order of a working day. Each test starts from what the one before has left.
import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { after, afterEach, test } from 'node:test';
import { faults } from '../support/fault-proxy.ts';
import { startGateway } from '../support/gateway.ts';
import { exception, singleRegisters } from '../support/modbus-faults.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';
import { administer } from './administration.ts';
import { confirm, field, fill, line, open, press, see, shoot, startBrowser } from './browser.ts';
import { design } from './configuration.ts';
import { editConnections } from './connections.ts';
import { hostile, kepwareFile, startControllers } from './plant.ts';
import { editSinks } from './sinks.ts';
import { traceDevices } from './trace.ts';

const controllers = await startControllers();
const [gateway, browser] = await Promise.all([startGateway({ plant: controllers.plant }), startBrowser()]);
after(async () => {
  await browser.close();
  await gateway.stop();
  await controllers.close();
});
const page = await browser.newPage();
const { tank, cable } = controllers;

afterEach(async (t) => {
  if (!t.passed) await shoot(page, `failed ${t.name.slice(0, 20)}`);
  assert.equal(await page.locator('body img, body script, body b').count(), 0, 'a name has become markup');
  assert.deepEqual(browser.faults.splice(0), []);
  await page.keyboard.press('Escape');
});

test('the link that up prints logs in, once', async () => {
  const [link] = /(?<=Console )\S+/.exec(gateway.up.output.stdout);
  await page.goto(link);
  await see(page, 'The plant is healthy');
  assert.doesNotMatch(page.url(), /link=/);
  await page.getByRole('row', { name: /^press Running/ }).waitFor();
  await page.getByRole('region', { name: 'Services' }).getByText('control-plane').click();
  await page.getByRole('row', { name: /^ApplyPlant 1 100 %/ }).waitFor();
  await see(page, /facade.*0 sessions · 0 subscriptions/);
  await shoot(page, 'services');

  const other = await browser.newPage();
  await other.goto(link);
  await see(other, 'the link is used or too old');
  await shoot(other, 'login');
  await other.close();
});

test('a file is imported, reviewed and published', async () => {
  await open(page, 'import');
  await field(page, 'Files').setInputFiles({
    name: 'tank.csv',
    mimeType: 'text/csv',
    buffer: Buffer.from(kepwareFile),
  });
  await fill(page, { Device: 'tank', Host: '127.0.0.1', Port: `${cable.port}`, Group: 'line1' });
  await page.getByRole('row', { name: /^tank.csv:4 Broken/ }).waitFor();
  await see(page, hostile);
  await page.getByText('Broken').scrollIntoViewIfNeeded();
  await shoot(page, 'import');
  await press(page, 'Add 2 tags to the draft');
  await see(page, /\+ tag Setpoint/);
  await shoot(page, 'publish');
  await press(page, 'Publish…');
  await fill(page, { Note: 'The new tank' });
  await confirm(page, 'Publish');
  await see(page, 'Generation 2: completed');
  await see(page, 'Your first change starts a draft');
  assert.deepEqual(await gateway.manage('ListDrafts'), []);
  await shoot(page, 'generations');
});

test('a value is found by keyboard and watched, and written once after a confirmation', async () => {
  await open(page, 'tags');
  await line(page, 'tank').waitFor();
  await page.getByRole('tree').focus();
  for (const key of ['End', 'ArrowRight']) await page.keyboard.press(key);
  tank.set('tank', 'Level', 41);
  await line(page, /Level41 %Good/).waitFor();
  tank.set('tank', 'Level', 42);
  await line(page, /Level42 %Good/).waitFor();
  for (const key of ['End', 'Enter']) await page.keyboard.press(key);

  const written = [];
  tank.onWrite((_device, _tag, value) => written.push(value));
  await fill(page, { 'New value': '70000' });
  await press(page, 'Write…');
  await press(page, 'Write');
  await see(page, 'The value does not fit');
  await shoot(page, 'write');
  assert.deepEqual(await page.getByRole('dialog').getByRole('button').allTextContents(), ['Close']);
  await confirm(page, 'Close');
  await fill(page, { 'New value': '55' });
  await press(page, 'Write…');
  await confirm(page, 'Cancel');
  await press(page, 'Write…');
  await page.getByRole('button', { name: 'Write', exact: true }).dblclick();
  await line(page, /Setpoint55 %Good/).waitFor();
  assert.deepEqual(written, [55]);
});

test('a dialog that is not at work closes with Escape, and when its page is left', async () => {
  const here = page.url();
  await fill(page, { 'New value': '56' });
  for (const leave of [() => page.keyboard.press('Escape'), () => open(page, 'alarms')]) {
    await press(page, 'Write…');
    await page.getByRole('dialog').waitFor();
    await leave();
    await page.locator('dialog').waitFor({ state: 'detached' });
  }
  await page.goto(here);
});

/**
 * Starts a write whose connection breaks right after the browser has told the page that it is being left. That is
 * before the next frame, which brings effects and a dialog's `close` event.
 */
async function startFailingWrite(failsAt: 'hashchange' | 'cancel') {
  await page.evaluate((type) => {
    const { fetch } = window;
    window.fetch = (url, request) => {
      if (!String(request?.body).includes('WriteTags')) return fetch(url, request);
      window.fetch = fetch;
      const target = type === 'cancel' ? document.querySelector('dialog') : window;
      return new Promise((_, reject) =>
        target.addEventListener(type, (event) => event.cancelable || reject(new TypeError('Failed to fetch'))),
      );
    };
  }, failsAt);
  await fill(page, { 'New value': '56' });
  await press(page, 'Write…');
  await press(page, 'Write');
  await see(page, 'Working…');
}

async function closeFailure() {
  await page.evaluate(async () => {
    for (let frames = 0; frames < 3; frames++) await new Promise(requestAnimationFrame);
  });
  await see(page, 'It may have been done');
  await confirm(page, 'Close');
}

test("a write's failure is seen, though Escape was pressed meanwhile", async () => {
  await startFailingWrite('cancel');
  // A page can refuse the first one only.
  for (let times = 0; times < 2; times++) await page.keyboard.press('Escape');
  await closeFailure();
});

test("a write's failure is seen, though its page was left meanwhile", async () => {
  await startFailingWrite('hashchange');
  await open(page, 'alarms');
  await closeFailure();
});

test('a recorded tag has a trend, and a hostile name stays text', async () => {
  await open(page, 'tags');
  await fill(page, { 'Search tags': 'ONERROR press' });
  await line(page, `press/${hostile}`).click();
  await see(page, '<script>alert(2)</script>');
  await fill(page, { 'Search tags': 'cylinder' });
  await line(page, 'press/hydraulics/pressure').click();
  controllers.press.set('press', 'hydraulics/pressure', 180);
  await page.getByRole('img', { name: 'Trend between 0 and 180' }).waitFor();
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download CSV')]);
  const csv = await text(await download.createReadStream());
  assert.match(csv, /^time,path,value,status\n.*Z,press\/hydraulics\/pressure,180,Good\n/s);
});

test('a broken device says why', async () => {
  await fill(page, { 'Search tags': '' });
  await line(page, 'tank').click();
  await line(page, 'Level').click();
  cable.setMode('reset');
  await line(page, /Level.*Bad/).waitFor();
  await see(page, /The device does not answer.*BadCommunicationError/);
  await shoot(page, 'tags');
  await open(page, 'overview');
  await see(page, /Look at this first: tank is Faulted/);
  await page.getByRole('row', { name: /^tank Faulted/ }).waitFor();
  await shoot(page, 'overview');
  cable.setMode('pass');
  await see(page, 'The plant is healthy');
});

test('a device that serves nothing is no healthy plant, and what its driver learns is told', async () => {
  cable.everyReply(exception(4));
  await see(page, /Look at this first: tank answers, but serves no value: .*exception 4/);
  await page.getByRole('row', { name: /^tank No values .*exception 4/ }).waitFor();
  await shoot(page, 'no-values');
  cable.everyReply(singleRegisters);
  await page
    .getByRole('row', { name: /^tank Running .*Learned: .*To make it permanent, set maxRegisters: 1/ })
    .waitFor();
  await see(page, 'The plant is healthy');
  await shoot(page, 'learned');
  cable.everyReply(faults.none);
});

test('an alarm is acknowledged and shelved', async () => {
  controllers.press.set('press', 'hydraulics/pressure', 250);
  await page.getByRole('link', { name: '1 new alarm' }).click();
  await see(page, `Too high ${hostile}`);
  await shoot(page, 'alarms');
  await press(page, 'Acknowledge press/overpressure');
  await fill(page, { Comment: 'Valve opened' });
  await confirm(page, 'Acknowledge');
  await page.getByRole('row', { name: /^Active acknowledged.*admin: Valve opened/ }).waitFor();
  await press(page, 'Shelve press/overpressure');
  await confirm(page, 'Shelve');
  await see(page, /shelved until 2/);
  await open(page, 'alarms/past');
  await page.getByRole('row', { name: /Acknowledged press\/overpressure/ }).waitFor();
  await shoot(page, 'alarms-past');
});

test('a device goes into maintenance and comes back', async () => {
  await open(page, 'overview');
  await press(page, 'Start a maintenance of tank');
  await fill(page, { Reason: hostile });
  await field(page, 'Duration').selectOption('8 hours');
  await confirm(page, 'Start');
  await page.getByRole('row', { name: /^tank In maintenance .*onerror.* By admin, until 2/ }).waitFor();
  await see(page, '1 device in maintenance');
  await see(page, 'The plant is healthy');
  await shoot(page, 'maintenance');
  const [{ startedAt, until }] = await gateway.manage('ListMaintenance');
  assert.equal(Date.parse(until) - Date.parse(startedAt), 8 * 3_600_000);
  await waitFor('the connection to close', () => cable.openConnections() === 0);
  await press(page, 'End the maintenance of tank');
  await confirm(page, 'End maintenance');
  await page.getByRole('row', { name: /^tank Running/ }).waitFor();
});

traceDevices(page);
design(page, gateway, controllers);

test('the plant is rolled back', async () => {
  await open(page, 'generations');
  await press(page, 'Roll back to generation 1');
  await see(page, '- device tank');
  await shoot(page, 'rollback');
  await confirm(page, 'Roll back');
  await see(page, 'Generation 3: completed');
  assert.deepEqual(
    (await gateway.manage('ListHosts')).map(({ device }) => device),
    ['press'],
  );
});

administer(page, gateway, browser);
editSinks(page, gateway, controllers.press);
editConnections(page, gateway);

test('a page that has lost its connection says so, and shows nothing as Good', async () => {
  await open(page, 'tags?path=press/hydraulics/pressure');
  await line(page, /pressure250 barGood/).waitFor();
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.setViewportSize({ width: 800, height: 1100 });
  await page.getByRole('img', { name: /Trend/ }).waitFor();
  await shoot(page, 'tags-tablet-dark');

  const { pid } = (await gateway.manage('ListFleet')).find(({ service }) => service === 'control-plane');
  freeze(pid);
  try {
    await see(page, 'No connection to the gateway');
    await waitFor('nothing to be Good', async () => (await page.getByText('Good', { exact: true }).count()) === 0);
    await shoot(page, 'lost');
  } finally {
    process.kill(pid, 'SIGKILL');
  }
  // Its successor knows the session.
  controllers.press.set('press', 'hydraulics/pressure', 120);
  await line(page, /pressure120 barGood/).waitFor();
  await page.getByText('No connection to the gateway').waitFor({ state: 'detached' });
  await press(page, 'Log out');
  await field(page, 'User name').waitFor();
});
