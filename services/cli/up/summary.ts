import type { ManagementClientOptions } from '../../../libs/data/management/client.ts';
import type { Manifest } from '../../../libs/plant/generations/store.ts';
import type { Child } from '../../../libs/platform/runtime/child.ts';
import { printLine } from '../output.ts';
import type { UpOptions } from './options.ts';

/** The endpoints, then the line that scripts wait for. */
export function printSummary(
  { number, plant }: Manifest,
  children: readonly Child[],
  dataFolder: string,
  { url, tls, consoleLink, centre }: ManagementClientOptions & Pick<UpOptions, 'centre'> & { consoleLink: string },
  firstSteps: readonly string[],
): void {
  const endpoint = (name: string, kind: string): string =>
    children.find((child) => child.name === name)?.endpoints?.[kind] ?? '';
  const rows = [
    ['OPC UA', `opc.tcp://${endpoint('facade', 'opcua')}`],
    ['HTTP', url],
    ['Console', consoleLink],
    ...(centre ? [['Sites', `${centre.siteAddress} (what sites dial)`]] : []),
    ...children.flatMap(({ name, endpoints }) => (endpoints?.grpc ? [['gRPC', `${endpoints.grpc} (${name})`]] : [])),
    ...children.flatMap(({ endpoints }) =>
      endpoints?.mqtt ? [['MQTT', `${endpoints.mqtt} (the demo's broker)`]] : [],
    ),
    ...children.flatMap(({ endpoints }) => (endpoints?.mes ? [['MES', `http://${endpoints.mes}/reports`]] : [])),
    ...(tls?.ca ? [['CA', tls.ca]] : []),
    ['Data', dataFolder],
  ];
  for (const [label = '', value] of rows) printLine(`  ${label.padEnd(7)} ${value}`);
  for (const line of firstSteps) printLine(line);
  const devices = `${plant.devices.length} device${plant.devices.length === 1 ? '' : 's'}`;
  if (centre) printLine(`tagbridge ready: centre, generation ${number}`);
  else printLine(`tagbridge ready: plant ${plant.name}, generation ${number}, ${devices}`);
}
