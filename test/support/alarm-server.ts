import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataType, OPCUACertificateManager, OPCUAServer } from 'node-opcua';

/** node-opcua's own implementation of Part 9, as a server whose alarms pass through. */
export async function startAlarmServer() {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-upstream-'));
  const upstream = new OPCUAServer({
    host: '127.0.0.1',
    hostname: '127.0.0.1',
    port: 0,
    serverCertificateManager: new OPCUACertificateManager({ rootFolder: join(folder, 'pki') }),
    userCertificateManager: new OPCUACertificateManager({ rootFolder: join(folder, 'users') }),
  });
  await upstream.initialize();
  const space = upstream.engine.addressSpace;
  const own = space.getOwnNamespace();
  space.installAlarmsAndConditionsService();
  const { objects } = space.rootFolder;
  const boiler = own.addObject({ browseName: 'Boiler', organizedBy: objects, eventSourceOf: objects.server });
  const heat = own.addVariable({ browseName: 'Heat', propertyOf: boiler, dataType: 'Double' });
  const heatTo = (value) => heat.setValueFromSource({ dataType: DataType.Double, value });
  heatTo(20);
  const hot = own.instantiateExclusiveLimitAlarm('ExclusiveLimitAlarmType', {
    browseName: 'Hot',
    conditionName: 'Hot',
    conditionSource: boiler,
    componentOf: boiler,
    inputNode: heat,
    highLimit: 100,
  });
  await upstream.start();
  const stop = () => upstream.shutdown(0).then(() => rm(folder, { recursive: true, force: true }));
  return { port: upstream.endpoints[0].port, space, heat, heatTo, hot, stop };
}
