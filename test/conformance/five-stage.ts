// A value's whole way between a device and an OPC UA client, one hop at a time, so that a failure names its hop.
import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import type { Simulator } from '../../libs/core/driver-api/simulator.ts';
import { runCli } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { waitFor } from '../support/wait.ts';
import { resolveDevices, sampleTags, sampleValues } from './rig.ts';
import { has, type Subject } from './subject.ts';

function deviceOf(subject: Subject, port: number) {
  return { ...subject.device(port), scan: '100ms', timeout: '20s', tags: sampleTags(subject) };
}

async function serveLocally(plant: object) {
  const gateway = await startGateway({ plant });
  return { connect: () => connectUa(gateway.opcuaUrl), stop: () => gateway.stop() };
}

/** One gateway, which `serve` provides, serves all the subjects, with a device group for each protocol. */
export function describeFiveStages(subjects: readonly Subject[], serve = serveLocally) {
  describe('five stages', { timeout: 600_000 }, () => {
    const simulators = new Map<Subject, Simulator>();
    let folder: string;
    let gateway: Awaited<ReturnType<typeof serve>>;
    let ua: Awaited<ReturnType<typeof connectUa>>;

    before(async () => {
      const groups = {};
      for (const subject of subjects) {
        const devices = resolveDevices(subject, { [subject.name]: deviceOf(subject, 1) });
        const simulator = await (await subject.protocol.loadSimulator())({ host: '127.0.0.1', port: 0, devices });
        simulators.set(subject, simulator);
        const protocol = subject.protocol.definition.name;
        groups[protocol] ??= { protocol, devices: {} };
        groups[protocol].devices[subject.name] = deviceOf(subject, simulator.port);
      }
      const plant = { version: 1, plant: 'five-stage', opcua: { profiles: ['None'], anonymous: 'write' }, groups };
      folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
      await writeFile(join(folder, 'plant.json'), JSON.stringify(plant));
      gateway = await serve(plant);
      ua = await gateway.connect();
    });

    after(async () => {
      await ua?.close();
      await gateway?.stop();
      await Promise.all([...simulators.values()].map((simulator) => simulator.close()));
      await rm(folder, { recursive: true, force: true });
    });

    for (const subject of subjects) {
      const { name } = subject;
      const writes = has(subject.features.writes);
      const [[tag, { values }]] = Object.entries(subject.samples);
      const set = (which: string, value) => simulators.get(subject).set(name, which, value);
      const get = (which: string) => simulators.get(subject).get(name, which);

      async function device(command: string, ...args: string[]) {
        const where = ['--plant', join(folder, 'plant.json'), '--device', name, '--json'];
        const { code, stdout, stderr } = await runCli(['device', command, ...where, '--', ...args]);
        assert.equal(code, 0, stderr);
        return JSON.parse(stdout);
      }

      describe(name, () => {
        it('1. the device answers a probe', async () => {
          assert.equal((await device('probe')).state, 'Running');
        });

        it(writes ? '2. a value written to the device is read back' : '2. a value is read at the device', async () => {
          if (writes) await device('write', tag, String(values[1]));
          else set(tag, values[1]);
          assert.equal(get(tag), values[1]);
          const [row] = await device('read', tag);
          assert.equal(String(row.value), String(values[1]));
        });

        it('3. an OPC UA read sees a change in the device, for every type', async () => {
          for (const [which, value] of Object.entries(sampleValues(subject, 0))) set(which, value);
          for (const [which, value] of Object.entries(sampleValues(subject, 0))) {
            await waitFor(`${which} over OPC UA`, async () => {
              const reading = await ua.read(`${name}/${which}`);
              assert.deepEqual([reading.status, reading.value], ['Good', value]);
              return true;
            });
          }
        });

        it(
          writes ? '4. an OPC UA write reaches the device, for every type' : '4. an OPC UA write is refused',
          async () => {
            const [{ tags }] = resolveDevices(subject, { [name]: deviceOf(subject, 1) });
            for (const { name: which, type, access } of tags) {
              const [held, written] = subject.samples[which].values;
              set(which, held);
              const status = await ua.write(`${name}/${which}`, written, type);
              const expected = access === 'ViewOnly' ? ['BadNotWritable', held] : ['Good', written];
              assert.deepEqual([status, get(which)], expected, which);
            }
          },
        );

        it('5. a subscription sees a change in the device', async () => {
          const subscription = await ua.subscribe(`${name}/${tag}`);
          for (const value of [values[1], values[0]]) {
            set(tag, value);
            await waitFor('the notification', () => subscription.latest()?.value === value);
            assert.equal(subscription.latest().status, 'Good');
          }
          await subscription.close();
        });
      });
    }
  });
}
