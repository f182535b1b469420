// The tag that shows a server's alarms as JSON. Nothing in the gateway reads it, but clients have its NodeId.
import { ObjectIds } from 'node-opcua';
import type { UpstreamAlarms } from '../../libs/core/driver-api/upstream.ts';
import type { DeviceConfig, TagConfig } from '../../libs/core/model/device.ts';
import { badSample, type Sample } from '../../libs/core/values/value.ts';
import { upstreamFolder } from '../../libs/plant/model/alarms.ts';
import type { OpcUaSettings } from './settings.ts';

export function alarmTags({ settings, scan }: DeviceConfig<OpcUaSettings>): TagConfig[] {
  if (!settings.passAlarms) return [];
  const described = { name: `${upstreamFolder}/alarms`, description: "The server's alarms, as JSON.", history: false };
  const own = { address: `i=${ObjectIds.Server}`, options: { alarms: true }, ...(scan === 'demand' && { scan: 1000 }) };
  return [{ ...described, ...own, type: 'string', access: 'ViewOnly', discovered: true }];
}

export function alarmSample({ status, reason = '', events, complete }: UpstreamAlarms): Sample {
  return events
    ? { value: JSON.stringify({ events, complete }), status, timeMs: Date.now() }
    : badSample(status, reason);
}
