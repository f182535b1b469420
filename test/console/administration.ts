import assert from 'node:assert/strict';
import { test } from 'node:test';
import { confirm, field, fill, line, open, press, see, shoot } from './browser.ts';

const password = 'the password of vera';

export function administer(page, gateway, browser) {
  test('users, keys and mappings are managed, and the logs tell of it', async () => {
    await open(page, 'users');
    await press(page, 'Add a user');
    await fill(page, { Name: 'vera', Password: password });
    await field(page, 'Viewer').check();
    await shoot(page, 'user-form');
    await confirm(page, 'Add');
    await page.getByRole('row', { name: /^vera Viewer Enabled/ }).waitFor();
    await shoot(page, 'users');

    await open(page, 'keys');
    await press(page, 'Create a key');
    await fill(page, { Name: 'mes' });
    await field(page, 'ReadOnly').check();
    await press(page, 'Create');
    assert.match(await field(page, 'Secret').inputValue(), /^tb_/);
    await confirm(page, 'Close');
    await page.getByRole('row', { name: /^mes ReadOnly/ }).waitFor();
    await shoot(page, 'keys');

    await open(page, 'roles');
    await press(page, 'Add a mapping');
    await fill(page, { Name: 'Operators' });
    await field(page, 'AlarmAck').check();
    await confirm(page, 'Add');
    await page.getByRole('row', { name: /^Operators Directory group AlarmAck/ }).waitFor();
    await shoot(page, 'roles');

    for (const [path, row] of Object.entries({
      'external-ids': /^sap 4711 press In use/,
      audit: /admin management CreateUser user:vera OK/,
      events: /host tank.*Faulted/,
    })) {
      await open(page, path);
      await page.getByRole('row', { name: row }).first().waitFor();
      await shoot(page, path);
    }
  });

  test('a rejected certificate is trusted, and then revoked', async () => {
    const client = ['ua', 'connect', '-u', gateway.opcuaUrl, '-S', 'encrypt', '-U', 'vera', '-P', password];
    const { code } = await gateway.cli(client, { env: { XDG_CONFIG_HOME: gateway.dataDir, HOME: gateway.dataDir } });
    assert.equal(code, 1);
    await open(page, 'certificates');
    await page.getByRole('row', { name: /^Rejected/ }).waitFor();
    await shoot(page, 'certificates');
    await press(page, /^Trust /);
    await confirm(page, 'Trust');
    await page.getByRole('row', { name: /^Trusted/ }).waitFor();
    await press(page, /^Revoke /);
    await confirm(page, 'Revoke');
    await page.getByRole('row', { name: /^Revoked/ }).waitFor();
  });

  test('a Viewer sees the plant, can change nothing, and is put out when disabled', async (t) => {
    const viewer = await browser.newPage();
    t.after(() => viewer.close());
    await viewer.setViewportSize({ width: 800, height: 1000 });
    await viewer.goto(gateway.url);
    await fill(viewer, { 'User name': 'vera', Password: password });
    await viewer.keyboard.press('Enter');
    await viewer.getByRole('row', { name: /^press Running/ }).waitFor();
    await shoot(viewer, 'overview-tablet');
    const offers = async (path, text) => {
      await open(viewer, path);
      await see(viewer, text);
      return viewer.locator('main button').allTextContents();
    };
    assert.deepEqual(await offers('tags?path=press/setpoint', /may not write this tag.*WriteOperate/), []);
    await line(viewer, /setpoint0 barGood/).waitFor();
    assert.deepEqual(await offers('alarms', 'press/overpressure'), []);
    assert.deepEqual(await offers('sinks', 'There is no database yet'), []);
    assert.deepEqual(await offers('devices', '127.0.0.1'), []);
    assert.deepEqual(await offers('device?name=press', 'overpressure'), ['Export CSV']);
    assert.deepEqual(await offers('yaml', 'holding:0'), ['Download']);
    assert.deepEqual(await offers('generations', 'The new tank'), ['Changes', 'Changes']);
    for (const path of ['import', 'users']) assert.deepEqual(await offers(path, 'your roles do not open it'), []);
    await offers('account', 'they need the role Deployment');
    await viewer.getByLabel('Theme').selectOption('dark');
    await shoot(viewer, 'account-tablet-dark');

    // What the page does not offer, the gateway refuses too.
    const send = (command, payload) =>
      viewer.evaluate(async (body) => {
        const { csrfToken } = await (await fetch('session')).json();
        const headers = { 'content-type': 'application/json', 'x-csrf-token': csrfToken };
        return (await fetch('management', { method: 'POST', headers, body })).json();
      }, JSON.stringify({ command, payload }));
    const [write] = await send('WriteTags', { writes: [{ path: 'press/setpoint', value: 1 }] });
    assert.equal(write.status, 'BadUserAccessDenied');
    for (const command of [
      'AcknowledgeAlarms',
      'CreateDraft',
      'PublishDraft',
      'RollbackGeneration',
      'TestConnection',
      'VerifyDevice',
    ]) {
      assert.match((await send(command, {})).error, /needs the role/, command);
    }

    await gateway.manage('UpdateUser', { name: 'vera', enabled: false });
    await field(viewer, 'User name').waitFor();
  });
}
