import { resolve } from 'node:path';
import type { OpcUaConfig } from '../../../libs/core/model/opcua-security.ts';
import type { BucketSpec, Bus } from '../../../libs/platform/bus/types.ts';
import { directoryBucket, usersBucket } from '../../../libs/security/auth/stores.ts';
import { certificatesBucket } from '../../../libs/security/opcua-certificates/stores.ts';

/** What is still to do before any OPC UA client can get in, as lines to print. */
export async function firstSteps(bus: Bus, { anonymous, profiles }: OpcUaConfig, data: string): Promise<string[]> {
  const isEmpty = async (spec: BucketSpec): Promise<boolean> => (await bus.bucket(spec).list()).length === 0;
  const folder = resolve(data);
  const where = folder === resolve('.tagbridge') ? '' : ` --data ${quotePath(folder)}`;
  const lines: string[] = [];
  if (anonymous === 'none' && (await isEmpty(usersBucket)) && (await isEmpty(directoryBucket))) {
    lines.push('OPC UA clients must log in, and there is no user yet. Add one:');
    lines.push(`  tagbridge users add NAME --role WriteOperate${where}`);
  }
  if (!profiles.includes('None') && (await isEmpty(certificatesBucket))) {
    lines.push("A client's first try is refused, and its certificate's thumbprint is logged here. Trust it:");
    lines.push(`  tagbridge certificates trust THUMBPRINT${where}`);
  }
  return lines;
}

/** For a command that a person will paste into a shell. */
export function quotePath(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : `"${path}"`;
}
