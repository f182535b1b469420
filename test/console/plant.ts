import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';

const host = '127.0.0.1';

export const hostile = '<img src=x onerror=alert(1)>';

export const kepwareFile = `Tag Name,Address,Data Type,Client Access,Scan Rate,Eng Units,Description
Level,400001,Word,RO,250,%,${hostile}
Setpoint,400002,Word,R/W,250,%,
Broken,999999999,Word,RO,250,,
`;

async function simulate(protocol: string, name: string, tags: object) {
  const document = { plant: 'p', groups: { g: { protocol, devices: { [name]: { host, tags } } } } };
  const start = await protocols.get(protocol).loadSimulator();
  return start({ host, port: 0, devices: resolvePlant(document, protocols).devices });
}

/** Three controllers, of which the plant has only the press at first. The tank is behind a cable that can be pulled. */
export async function startControllers() {
  const word = (at: number) => ({ address: `holding:${at}`, type: 'uint16' });
  const pressTags = {
    'hydraulics/pressure': { ...word(0), units: 'bar', history: true, description: 'Main cylinder' },
    setpoint: { ...word(1), units: 'bar', access: 'Operate' },
    running: { address: 'coil:0' },
    [hostile]: { ...word(2), units: '<b>u</b>', description: '<script>alert(2)</script>' },
  };
  const [press, tank, filler] = await Promise.all([
    simulate('modbus', 'press', pressTags),
    simulate('modbus', 'tank', { Level: word(0), Setpoint: word(1) }),
    simulate('logix', 'filler', {
      Speed: { address: 'Speed', type: 'float32' },
      Count: { address: 'Count', type: 'int32' },
    }),
  ]);
  const cable = await startFaultProxy(tank.port);
  const alarms = {
    overpressure: { tag: 'hydraulics/pressure', high: 200, severity: 800, message: `Too high ${hostile}` },
  };
  const plant = {
    version: 1,
    plant: 'riverside',
    groups: {
      line1: {
        protocol: 'modbus',
        devices: {
          press: { host, port: press.port, scan: '250ms', externalIds: { sap: '4711' }, tags: pressTags, alarms },
        },
      },
      bottling: { protocol: 'logix' },
    },
  };
  const close = () => Promise.all([press, tank, filler, cable].map((each) => each.close()));
  return { press, tank, filler, cable, plant, close };
}

/** A site's one controller, and its plant. Every site has the same paths, so only the value tells them apart. */
export async function startOven(site: string, heat: number) {
  const tags = { heat: { address: 'holding:0', type: 'uint16', units: '°C', access: 'Operate' } };
  const controller = await simulate('modbus', 'oven', { ...tags, door: { address: 'coil:0' } });
  controller.set('oven', 'heat', heat);
  const alarms = { hot: { tag: 'heat', high: 200, severity: 800, message: 'The oven is too hot' } };
  const oven = { host, port: controller.port, scan: '250ms', area: 'hall/east', template: 'oven' };
  const plant = {
    plant: site,
    templates: { oven: { tags, alarms } },
    groups: { line1: { protocol: 'modbus', devices: { oven } } },
  };
  return Object.assign(controller, { plant });
}
