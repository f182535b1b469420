import { z } from 'zod';
import { type ProtocolDefinition, type ResolvedTag, TagProblem } from '../../libs/core/driver-api/definition.ts';
import { type NodeAddress, parseAddress } from './address.ts';
import { deviceKeys, endpointsOf, mirrorOf, type OpcUaSettings } from './settings.ts';

export interface OpcUaPoint {
  readonly node: NodeAddress;
  /** For a mirrored method: the object that it is called on. */
  readonly methodOf?: NodeAddress | undefined;
  /** For the tag that shows the server's alarms. */
  readonly alarms?: boolean | undefined;
}

export const definition: ProtocolDefinition<OpcUaSettings, OpcUaPoint> = {
  name: 'opcua',
  title: 'OPC UA',
  deviceKeys,
  tagKeys: z.strictObject({}),
  probeType: 'int32',
  importHints: { sign: /^(?:nsu?=.+;[isgb]=|i=\d+$)/ },
  resolveTag({ address, type, count, length, options }): ResolvedTag<OpcUaPoint> {
    const node = parseAddress(address);
    if (type === undefined) {
      throw new TagProblem('type', "is missing: give the node's type, which `tagbridge device browse` prints");
    }
    // Only discovered tags have these: the plant file has no such keys.
    const { methodOf, alarms } = (options ?? {}) as { methodOf?: string; alarms?: boolean };
    return {
      point: { node, ...(methodOf && { methodOf: parseAddress(methodOf) }), ...(alarms && { alarms }) },
      type,
      count,
      length,
      writable: true,
    };
  },
  endpoint: (settings) => endpointsOf(settings).join(', '),
  passesHistory: true,
  discovers: (settings) => mirrorOf(settings) !== undefined || settings.passAlarms,
  passesAlarms: (settings) => settings.passAlarms,
};
