// This tree opens the data folder of each release. data-folder/write.ts says how they are made, and why none expires.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { globSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { after, before, describe, test } from 'node:test';
import { startCentre, untilConnected } from '../support/centre.ts';
import { waitFor } from '../support/wait.ts';
import { browseNodes, untilCaughtUp, withKeysOf } from './data-folder/answers.ts';
import { apply, untilRecorded } from './data-folder/fill.ts';
import { withStreams } from './data-folder/streams.ts';
import { dataFixtures } from './data-folder/write.ts';
import { readJson, startUp, thisTree, type Up } from './tree.ts';

const versions = globSync('*.tar.gz', { cwd: dataFixtures }).map((file) => basename(file, '.tar.gz'));
assert.ok(versions.includes('0.1.0'));

for (const version of versions) {
  describe(`the data folder of ${version}`, () => {
    const stored = readJson(dataFixtures, `${version}.json`);
    const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-release-'));
    let up: Up;

    before(async () => {
      execFileSync('tar', ['-xzf', join(dataFixtures, `${version}.tar.gz`)], { cwd: scratch });
      up = await startUp(thisTree, scratch);
      await untilCaughtUp(up, stored.writtenAt);
    });

    after(async () => {
      await up?.stop();
      rmSync(scratch, { recursive: true, force: true });
    });

    for (const { command, payload, answer } of stored.answers) {
      const which = payload.path ?? payload.generation ?? payload.show;
      test(`${command}${which ? ` (${which})` : ''} answers as the release did`, async () => {
        assert.deepEqual(withKeysOf(answer, await up.manage(command, payload)), answer);
      });
    }

    test('each node has its browse path and its NodeId', async () => {
      const nodes = await browseNodes(up);
      const lost = stored.nodes.filter((node) => !nodes.includes(node));
      assert.deepEqual(lost, []);
    });

    test('the old password and keys log in, and what was disabled does not', async () => {
      const { name, password } = stored.user;
      const whoIs = (headers) => up.manage('WhoAmI', {}, headers);
      const basic = (login: string) => ({ authorization: `Basic ${btoa(login)}` });
      assert.ok((await whoIs(basic(`${name}:${password}`))).roles.includes('Deployment'));
      assert.deepEqual((await whoIs({ 'x-api-key': stored.key })).roles, ['Viewer']);
      assert.ok((await whoIs({ 'x-api-key': stored.adminKey })).roles.includes('Admin'));
      await assert.rejects(whoIs({ 'x-api-key': stored.disabledKey }), /UNAUTHENTICATED/);
      await assert.rejects(whoIs(basic(`former:${password}`)), /UNAUTHENTICATED/);
    });

    test('a script goes on from what it stored, called with the old key', async () => {
      assert.equal(await up.post('/api/count', {}, { 'x-api-key': stored.key }), stored.count + 1);
    });

    test('an old alarm can be acknowledged', async () => {
      const [{ status }] = await up.manage('AcknowledgeAlarms', { alarms: ['tank/waiting'] });
      assert.equal(status, 'Good');
    });

    test('a new generation goes live, is recorded, and delivers the parked message', async (t) => {
      const received = [];
      const mes = createServer(async (request, response) => {
        received.push(await json(request));
        response.end();
      }).listen(0, '127.0.0.1');
      t.after(() => mes.close());
      await once(mes, 'listening');
      const { generation, text } = await up.manage('ExportGeneration');
      const next = text
        .replace(/http:\/\/127\.0\.0\.1:\d+/, `http://127.0.0.1:${mes.address().port}`)
        .replaceAll('9.5', '9.75');
      await apply(up, next, 'after the upgrade');
      assert.equal((await up.manage('ExportGeneration')).generation, generation + 1);
      await untilRecorded(up, 'tank/level', 9.75);
      assert.deepEqual(await up.manage('RetryParkedMessages', { all: true }), { count: 1 });
      await waitFor('the message', () => received.length > 0);
      assert.deepEqual(received, [{ order: 4711 }]);
    });

    test('it joins a centre with its data, and what it runs is its baseline', async (t) => {
      const centre = await startCentre();
      t.after(() => centre.stop());
      const running = await up.manage('ExportGeneration');
      const { token } = await centre.manage('CreateSite', { site: 'old' });
      await up.manage('JoinCentre', { token });
      await untilConnected(centre, 'old');
      const drift = await waitFor('its baseline', async () => {
        const found = await centre.manage('GetSiteDrift', { site: 'old' });
        return found.baseline !== null && found;
      });
      assert.partialDeepStrictEqual(drift, { drift: false, baseline: running.generation });
      assert.partialDeepStrictEqual(await centre.manage('ListSites'), [
        { generation: running.generation, drift: false },
      ]);
      assert.deepEqual(await up.manage('ExportGeneration'), running);
      const routed = await centre.cli(['generations', '--site', 'old', '--json']);
      assert.deepEqual(JSON.parse(routed.stdout), await up.manage('ListGenerations'));
    });

    test('each stream goes on from its last number, so that no claim gets an old epoch', async () => {
      await up.stop();
      const streams = await withStreams(thisTree, scratch, (all) => new Map(all.map((one) => [one.config.name, one])));
      for (const [name, last] of Object.entries(stored.sequences)) {
        assert.ok(streams.get(name)?.state.last_seq >= last, `${name} is gone, or has begun anew`);
        // Caught here at once, instead of on the day that the fixture's messages are old enough to go.
        assert.equal(streams.get(name).config.max_age, 0, `${name} has an age limit again, so the fixture will expire`);
      }
      // An epoch is the number of its claim in this stream.
      assert.ok(streams.get('KV_claims').state.last_seq > stored.sequences.KV_claims);
    });
  });
}
