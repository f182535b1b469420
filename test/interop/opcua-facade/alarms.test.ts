import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startGateway } from '../../support/gateway.ts';
import { runPython } from '../support.ts';

const level = {
  address: 'holding:0',
  type: 'uint16',
  access: 'Operate',
  alarms: { full: { high: 90, severity: 700 } },
};
const plantOf = (port) => ({
  plant: 'alarms',
  opcua: { profiles: ['None'] },
  groups: {
    line: { protocol: 'modbus', devices: { tank: { host: '127.0.0.1', port, timeout: '20s', tags: { level } } } },
  },
});

test('asyncua subscribes to an alarm, refreshes it and acknowledges it', { timeout: 600_000 }, async (t) => {
  const plc = await startModbusSimulator({
    host: '127.0.0.1',
    port: 0,
    devices: resolvePlant(plantOf(1), protocols).devices,
  });
  t.after(() => plc.close());
  const gateway = await startGateway({ plant: plantOf(plc.port) });
  t.after(() => gateway.stop());
  const password = 'a long enough password';
  await gateway.manage('CreateUser', { name: 'anna', password, roles: ['AlarmAck', 'WriteOperate'] });

  const args = [join(import.meta.dirname, 'alarms.py'), gateway.opcuaUrl, 'anna', password];
  const { code, stdout, stderr } = await runPython(args, { timeoutMs: 240_000 });
  assert.equal(code, 0, stderr);
  const { events, refresh, sameId } = JSON.parse(stdout);
  const alarm = {
    condition: 'ns=2;s=/alarm/tank/level/full',
    type: 'ExclusiveLevelAlarmType',
    source: 'tank/level',
    message: 'tank/level is above its high limit of 90',
    severity: 700,
    limit: 90,
  };
  assert.deepEqual(events, [
    { ...alarm, active: true, acked: false, retain: true, comment: '', user: '' },
    { ...alarm, active: true, acked: true, retain: true, comment: 'seen', user: 'anna' },
    { ...alarm, active: false, acked: true, retain: false, comment: 'seen', user: 'anna' },
  ]);
  assert.deepEqual(refresh, ['RefreshStartEventType', 'ExclusiveLevelAlarmType', 'RefreshEndEventType']);
  assert.ok(sameId);
});
