// The folder that the demo deploys, as a company would keep it in Git. The addresses are those of the demo's press line.
import type { CentreRight } from '../../../../libs/data/link/site.ts';
import { demoHost } from '../../../simulator/demo/index.ts';

export const sharedText = `version: 1
# The centre's own OPC UA endpoint. This lets anyone in: leave it out of a real centre.
opcua: { profiles: [None], anonymous: write }
templates:
  press:
    parameters: { top: 300 }
    tags:
      pressure: { address: "holding:100", type: float32, order: CDAB, units: bar, range: [0, "\${top}"] }
      strokes: { address: "holding:106", type: uint32 }
      setpoint: { address: "holding:110", type: int16, scale: 0.1, units: bar, access: Operate }
      run: { address: "coil:0", type: bool, access: Operate }
      # oilTemperature: { address: "holding:102", type: float32, order: CDAB, units: °C }
  pump:
    tags:
      speed: { address: "holding:0", type: uint16, units: rpm }
      flow: { address: "input:0", type: float32, units: l/min }
`;

export interface DemoSite {
  readonly name: string;
  readonly description: string;
  readonly allow: CentreRight;
  /** Its press's first setpoint. */
  readonly bar: number;
  /** `at` holds the keys that reach its simulator. */
  devices(at: string): string;
}

export const demoSites: readonly DemoSite[] = [
  {
    name: 'harbour',
    description: 'One small press',
    allow: 'deploy',
    bar: 80,
    devices: (at) => `
      press: { ${at}, unitId: 1, area: shed, template: press, parameters: { top: 160 } }`,
  },
  {
    name: 'hillcrest',
    description: 'A press that runs too hard',
    allow: 'deploy',
    bar: 210,
    devices: (at) => `
      press: { ${at}, unitId: 1, area: forge, template: press, alarms: { high: { tag: pressure, high: 200 } } }`,
  },
  {
    name: 'riverside',
    description: 'A press and its cooling pump. The centre may write here',
    allow: 'write',
    bar: 120,
    devices: (at) => `
      press: { ${at}, unitId: 1, area: hall-a, template: press }
      pump: { ${at}, unitId: 2, area: hall-a, template: pump }`,
  },
];

const headOf = ({ name }: DemoSite): string =>
  `version: 1\nplant: ${name}\nopcua: { profiles: [None], anonymous: read }\n`;

/** What a site runs before its first deployment. */
export function emptyPlantText(site: DemoSite): string {
  return `${headOf(site)}groups: {}\n`;
}

export function siteText(site: DemoSite, port: number): string {
  const devices = site.devices(`host: ${demoHost}, port: ${port}`);
  return `${headOf(site)}groups:\n  line1:\n    protocol: modbus\n    devices:${devices}\n`;
}
