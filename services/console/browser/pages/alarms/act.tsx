import type { VNode } from 'preact';
import type { AlarmOutcomeRow, AlarmRow } from '../../../../../libs/data/alarms/rows.ts';
import type { OfSite } from '../../../../../libs/data/management/sites.ts';
import { send } from '../../api/client.ts';
import { durations } from '../../forms/durations.ts';
import { FormDialog } from '../../forms/form-dialog.tsx';
import { type Keys, usePayloadSchema } from '../../forms/schema.ts';
import { counted, listed } from '../../ui/format.ts';

export type Verb = 'Acknowledge' | 'Confirm' | 'Shelve' | 'Unshelve' | 'Enable';

/** A centre's list says of each alarm which site has it. */
export type ListedAlarm = AlarmRow & Partial<OfSite>;

type Outcome = Omit<AlarmOutcomeRow, 'statusCode'>;

const shelvingChoices = [...Object.keys(durations), 'Until it clears'];

/** It names the events that were on screen, so an alarm that is raised again meanwhile is not acknowledged unseen. */
export function AlarmDialog({ verb, alarms }: { readonly verb: Verb; readonly alarms: readonly ListedAlarm[] }): VNode {
  const sites = [...new Set(alarms.map(({ site }) => site))];
  const command = `${verb}Alarms`;
  const { comment = {} } = usePayloadSchema(command).properties ?? {};
  const isShelving = verb === 'Shelve';

  /** Of several sites, one that fails must not hide what the others did. */
  async function sendTo(site: string | undefined, options: Keys): Promise<Outcome[]> {
    const targets = alarms.flatMap((each) => (each.site === site ? { alarm: each.alarm, eventId: each.id } : []));
    const sent = send<Outcome[]>(command, { ...options, alarms: targets }, { once: true, site });
    if (sites.length === 1) return sent;
    const failed = ({ message }: Error): Outcome[] => targets.map(({ alarm }) => ({ alarm, status: message }));
    return (await sent.catch(failed)).map((outcome) => ({ ...outcome, alarm: `${outcome.alarm} at ${site}` }));
  }

  async function submit({ duration, ...keys }: Keys): Promise<void> {
    const options = { ...keys, durationMs: durations[String(duration)] };
    const outcomes = (await Promise.all(sites.map((site) => sendTo(site, options)))).flat();
    const refused = outcomes.filter(({ status }) => status !== 'Good');
    if (refused.length === 0) return;
    const reasons = refused.slice(0, 5).map(({ alarm, reason, status }) => `${alarm}: ${reason ?? status}`);
    throw new Error(`${refused.length} of ${outcomes.length} not done. ${reasons.join('; ')}`);
  }

  return (
    <FormDialog
      title={`${verb} ${alarms.length === 1 ? alarms[0]?.alarm : counted(alarms.length, 'alarm')}`}
      verb={verb}
      site={sites.length === 1 ? sites[0] : null}
      schema={{
        properties: { ...(isShelving && { duration: { enum: shelvingChoices } }), comment },
        required: ['duration'],
      }}
      initial={isShelving ? { duration: '1 hour' } : {}}
      submit={submit}
    >
      {sites.length > 1 && <p>They are at {listed(sites.map(String))}.</p>}
      {alarms.length === 1 && <p>{alarms[0]?.message}</p>}
    </FormDialog>
  );
}
