import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AlarmList, AlarmRow } from '../../../../../libs/data/alarms/rows.ts';
import type { CompanyAlarms } from '../../../../../libs/data/management/sites.ts';
import { useCentreHealth, useGateway } from '../../api/gateway.ts';
import { useQuery } from '../../api/query.ts';
import type { Target } from '../../api/rights.ts';
import { href, hrefAt } from '../../shell/route.ts';
import { openDialog } from '../../ui/dialog.tsx';
import { formatCount, formatTime, formatValue, listed, matcher, sentence } from '../../ui/format.ts';
import { Age, Button, Card, Loaded, Notice, Search, State } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { AlarmDialog, type ListedAlarm, type Verb } from './act.tsx';

const views = ['current', 'active', 'unacknowledged', 'shelved', 'disabled', 'suppressed'];
const urgent = 700;

/** A plant's list, or with the keys that a centre adds, the company's. */
type List = Omit<Partial<CompanyAlarms<AlarmRow>>, 'alarms'> &
  Omit<AlarmList, 'alarms'> & { readonly alarms: readonly ListedAlarm[] };

export function CurrentAlarms(): VNode {
  const [show, setShow] = useState('current');
  const [filter, setFilter] = useState('');
  const query = useQuery<List>('ListAlarms', { show }, { everyMs: 1500 });
  const matches = matcher(filter);
  const rows =
    query.data?.alarms.filter(({ alarm, message, area = '', site = '' }) =>
      matches(`${alarm} ${message} ${area} ${site}`),
    ) ?? [];
  const { atCentre, offers, whyNot } = useGateway();
  const sites = new Map(useCentreHealth().data?.sites?.map((row) => [row.site, row]));
  const targetOf = ({ site, stale }: ListedAlarm): Target | undefined =>
    site === undefined ? undefined : { ...sites.get(site), site, connected: !stale, way: 'routed' };
  const waiting = rows.filter((row) => !row.acked && !whyNot('AcknowledgeAlarms', targetOf(row)));
  return (
    <Card
      title="Alarms"
      actions={
        <>
          <select aria-label="Show" value={show} onChange={(event) => setShow(event.currentTarget.value)}>
            {views.map((view) => (
              <option key={view} value={view}>
                {sentence(view)}
              </option>
            ))}
          </select>
          <Search label="Filter alarms" value={filter} set={setFilter} />
          {waiting.length > 1 && offers('AcknowledgeAlarms') && (
            <Button onClick={() => openDialog(<AlarmDialog verb="Acknowledge" alarms={waiting} />)}>
              Acknowledge all {formatCount(waiting.length)}…
            </Button>
          )}
        </>
      }
    >
      <Loaded query={query}>
        {({ evaluating, total, alarms, staleSites = [], partialSites = [] }) => (
          <>
            {!evaluating && (
              <Notice tone="bad">
                {atCentre
                  ? `The present alarms of ${listed(staleSites)} are not known. What is shown of them is old.`
                  : 'No service is evaluating alarms. This is the last that was known.'}
              </Notice>
            )}
            {partialSites.length > 0 && (
              <Notice>
                Only the most severe alarms of {listed(partialSites)} are here. A site's own page has them all.
              </Notice>
            )}
            {total > alarms.length && (
              <Notice>
                These are the {formatCount(alarms.length)} most severe of {formatCount(total)}.
              </Notice>
            )}
            <Table<ListedAlarm>
              rows={rows}
              keyOf={({ alarm, site }) => `${site} ${alarm}`}
              numbers={['Severity']}
              empty={filter ? 'No alarm matches.' : `There are no ${show} alarms.`}
              columns={{
                ...(atCentre && {
                  Site: ({ site = '' }) => (
                    <a href={hrefAt(site, 'alarms')}>
                      <strong>{site}</strong>
                    </a>
                  ),
                }),
                State: (alarm) => <AlarmState alarm={alarm} />,
                Severity: ({ severity }) => severity,
                Alarm: ({ alarm, message, source, site }) => (
                  <>
                    {message}
                    <small>
                      <a href={site ? hrefAt(site, 'tags', { path: source }) : href('tags', { path: source })}>
                        {alarm}
                      </a>
                    </small>
                  </>
                ),
                'Value then': ({ value, quality }) =>
                  quality.startsWith('Good') ? formatValue(value) : <State tone="warning">{quality}</State>,
                Raised: ({ raisedAt }) => <Age time={raisedAt} />,
                By: ({ user, comment }) => [user, comment].filter(Boolean).join(': '),
                Actions: (alarm) =>
                  verbsFor(alarm).map((verb) => (
                    <Button
                      key={verb}
                      needs={`${verb}Alarms`}
                      at={targetOf(alarm)}
                      label={`${verb} ${alarm.alarm}${alarm.site ? ` at ${alarm.site}` : ''}`}
                      onClick={() => openDialog(<AlarmDialog verb={verb} alarms={[alarm]} />)}
                    >
                      {verb}
                    </Button>
                  )),
              }}
            />
          </>
        )}
      </Loaded>
    </Card>
  );
}

function verbsFor({ enabled, acked, confirmed, shelving }: AlarmRow): Verb[] {
  if (!enabled) return ['Enable'];
  const answer: Verb[] = acked ? (confirmed === false ? ['Confirm'] : []) : ['Acknowledge'];
  return [...answer, shelving === 'Unshelved' ? 'Shelve' : 'Unshelve'];
}

function AlarmState({ alarm }: { readonly alarm: ListedAlarm }): VNode {
  const { enabled, active, acked, confirmed, severity, shelving, unshelveAt, suppressed } = alarm;
  const isShelved = shelving !== 'Unshelved';
  const answer = acked ? (confirmed === false ? 'not confirmed' : 'acknowledged') : 'not acknowledged';
  return (
    <>
      <State tone={!active || isShelved || suppressed ? 'normal' : severity >= urgent ? 'bad' : 'warning'}>
        {enabled ? (active ? 'Active' : 'Cleared') : 'Disabled'}
      </State>
      <small>{acked ? answer : <strong>{answer}</strong>}</small>
      {alarm.stale && <small class="old">old: it may have changed</small>}
      {isShelved && <small>shelved until {unshelveAt ? formatTime(unshelveAt) : 'it clears'}</small>}
      {suppressed && <small>suppressed: its device is in maintenance</small>}
    </>
  );
}
