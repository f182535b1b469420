import { resolve } from 'node:path';
import type { OpcUaConfig } from '../../../libs/core/model/opcua-security.ts';
import { buckets } from '../../../libs/platform/bus/layout.ts';
import type { BucketSpec, Bus } from '../../../libs/platform/bus/types.ts';

/** What is still to do before any OPC UA client can get in, as lines to print. */
export async function firstSteps(bus: Bus, { anonymous, profiles }: OpcUaConfig, data: string): Promise<string[]> {
  const isEmpty = async (spec: BucketSpec): Promise<boolean> => (await bus.bucket(spec).list()).length === 0;
  const folder = resolve(data);
  const where = folder === resolve('.tagbridge') ? '' : ` --data ${/^[\w./-]+$/.test(folder) ? folder : `"${folder}"`}`;
  const lines: string[] = [];
  if (anonymous === 'none' && (await isEmpty(buckets.users)) && (await isEmpty(buckets.directory))) {
    lines.push('OPC UA clients must log in, and there is no user yet. Add one:');
    lines.push(`  tagbridge users add NAME --role WriteOperate${where}`);
  }
  if (!profiles.includes('None') && (await isEmpty(buckets.certificates))) {
    lines.push("A client's first try is refused, and its certificate's thumbprint is logged here. Trust it:");
    lines.push(`  tagbridge certificates trust THUMBPRINT${where}`);
  }
  return lines;
}
