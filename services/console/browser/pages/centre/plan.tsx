import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DeployResult, PlannedSite } from '../../../../../libs/data/management/deployments.ts';
import { send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { useQuery } from '../../api/query.ts';
import { Fields } from '../../forms/fields.tsx';
import { type Keys, usePayloadSchema } from '../../forms/schema.ts';
import { go } from '../../shell/route.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { counted, listed } from '../../ui/format.ts';
import { Empty, Failure, Notice } from '../../ui/parts.tsx';
import { Diff } from '../configuration/diff.tsx';

interface PlanProps {
  readonly title: string;
  /** If it is for one. */
  readonly site?: string;
  /** One that answers a `DeployResult`. */
  readonly command: string;
  readonly payload: object;
}

/** Every deployment starts here: its dry run is shown first, and is run again if the shared definitions change. */
export function PlanDialog({ title, site, command, payload }: PlanProps): VNode {
  const version = useGateway().health.data?.generation;
  const query = useQuery<DeployResult>(command, { ...payload, dryRun: true }, { version });
  const plan = query.version === version && !query.error ? query.data : undefined;
  const [options, setOptions] = useState<Keys>({});
  const schema = usePayloadSchema(command);
  async function deploy(): Promise<void> {
    // OverwriteDrift deploys no shared generation, and its payload names the site's.
    const seen = plan?.shared.generation ? { generation: plan.shared.generation } : {};
    await send(command, { ...seen, ...payload, ...options, wait: false }, { once: true });
    go('deployments');
  }
  return (
    <Dialog
      title={title}
      site={site}
      wide
      once
      verb={
        plan
          ? `Deploy to ${plan.sites.length === 1 ? plan.sites[0]?.site : counted(plan.sites.length, 'site')}`
          : 'Deploy'
      }
      disabled={plan === undefined}
      submit={deploy}
    >
      <Failure error={query.error} />
      {plan ? <Plan sites={plan.sites} /> : !query.error && <Empty>Checking it against each site…</Empty>}
      {plan && <Fields schema={schema} first={['note']} only={['note', 'force']} value={options} set={setOptions} />}
    </Dialog>
  );
}

const names = (sites: readonly PlannedSite[]): string => listed(sites.map(({ site }) => site));

function byText(
  sites: readonly PlannedSite[],
  textsOf: (site: PlannedSite) => readonly string[],
): Map<string, PlannedSite[]> {
  const groups = new Map<string, PlannedSite[]>();
  for (const site of sites) {
    for (const text of textsOf(site)) if (groups.get(text)?.push(site) === undefined) groups.set(text, [site]);
  }
  return groups;
}

/** Sites with the same difference share it, so that one template change is read once and not 200 times. */
function Plan({ sites }: { readonly sites: readonly PlannedSite[] }): VNode {
  const alike = byText(sites, ({ changed, summary }) => (changed ? [summary] : []));
  const warned = [...byText(sites, ({ warnings }) => warnings)];
  const unchanged = sites.filter(({ changed }) => !changed);
  const offline = sites.filter(({ connected }) => !connected);
  return (
    <>
      <p>This is a dry run: nothing has changed yet.</p>
      {offline.length > 0 && (
        <Notice tone="warning">
          Offline: {names(offline)}. Such a site is checked against what the centre knows of it, and gets the deployment
          when it returns.
        </Notice>
      )}
      {warned.length > 0 && (
        <Notice tone="warning">
          {warned.map(([warning, group]) => (
            <p key={warning}>
              <strong>{names(group)}:</strong> {warning}
            </p>
          ))}
        </Notice>
      )}
      {[...alike].map(([summary, group], index) => (
        <Difference key={summary} summary={summary} group={group} isFirst={index < 3} />
      ))}
      {unchanged.length > 0 && <p>Nothing changes at {names(unchanged)}.</p>}
    </>
  );
}

function Difference(props: { summary: string; group: readonly PlannedSite[]; isFirst: boolean }): VNode {
  const [isOpen, setOpen] = useState(props.isFirst);
  return (
    <details open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <strong>Changes at {names(props.group)}</strong>
      </summary>
      {isOpen &&
        (props.summary.includes('\n') ? (
          <Diff diff={{ changed: true, text: props.summary }} />
        ) : (
          <p>{props.summary}</p>
        ))}
    </details>
  );
}
