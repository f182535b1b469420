// What a centre's audit log says of a command that it sent to a site. All of it is below the entity `site:NAME`.
import type { ManagementError } from '../../../libs/data/management/error.ts';
import { getKey } from '../../../libs/plant/schema/document.ts';
import type { AuditEntry } from '../../../libs/security/audit/entry.ts';
import { auditEntry } from '../management/dispatch.ts';
import type { Routed } from './routing.ts';

export function routedEntries(routed: Routed, result: unknown, refusal?: ManagementError, more?: object): AuditEntry[] {
  const { site, name, known, principal } = routed;
  const parsed = known?.payload.safeParse(routed.payload).data;
  const entry = auditEntry(known ?? { name }, principal, parsed, result, refusal);
  const detail = { ...entry.detail, site, ...more };
  const below = (entity: unknown): string => (entity === 'management' ? `site:${site}` : `site:${site}/${entity}`);
  const targets = targetsOf(name, parsed);
  if (targets.length === 0) return [{ ...entry, entity: below(entry.entity), detail }];
  return targets.map(({ action, entity, ...own }, at) => {
    const row: unknown = Array.isArray(result) ? result[at] : undefined;
    return {
      ...entry,
      action,
      entity: below(entity),
      outcome: String(getKey(row, 'status') ?? entry.outcome),
      detail: { ...own, reason: getKey(row, 'reason'), ...detail },
    };
  });
}

/** The site gives each write and each action on an alarm a record, so the centre does too, under the same action. */
function targetsOf(
  command: string,
  { writes, alarms, ...keys }: Record<string, unknown> = {},
): { action: string; entity: unknown }[] {
  if (command === 'WriteTags' && Array.isArray(writes))
    return writes.map(({ path, value }) => ({ action: 'Write', entity: path, new: value }));
  if (command.endsWith('Alarms') && Array.isArray(alarms))
    return alarms.map((one) => ({ ...keys, action: command.slice(0, -1), entity: getKey(one, 'alarm') ?? one }));
  return [];
}
