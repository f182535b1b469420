import type { VNode } from 'preact';
import type { SiteRow } from '../../../../../libs/data/management/sites.ts';
import type { TemplateDiff } from '../../../../../libs/data/management/template-diff.ts';
import { useQuery } from '../../api/query.ts';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Button, Loaded, Notice } from '../../ui/parts.tsx';
import { Diff } from '../configuration/diff.tsx';
import { PlanDialog } from './plan.tsx';

export function TemplateDiffDialog({ row, device }: { readonly row: SiteRow; readonly device: string }): VNode {
  const { site } = row;
  const query = useQuery<TemplateDiff>('GetTemplateDiff', { site, device });
  const deploy = (
    <PlanDialog title={`Deploy ${device}`} site={site} command="DeployInstance" payload={{ site, device }} />
  );
  return (
    <Dialog title={`What ${device} would gain or lose by the centre's templates`} site={site} wide>
      {query.data?.old && <Notice tone="warning">{site} is offline, so this is of what it last ran.</Notice>}
      <Loaded query={query}>
        {({ changed, text, problems }) => (
          <>
            {problems.length > 0 && (
              <Notice tone="bad">
                <p>A deployment would be refused, since it would break this:</p>
                {problems.map((problem) => (
                  <p key={problem}>{problem}</p>
                ))}
              </Notice>
            )}
            <Diff diff={{ changed, text: text.replace(/\nproblem: .*/s, '') }} />
          </>
        )}
      </Loaded>
      {query.data?.changed && (
        <div class="row">
          <Button needs="DeployInstance" at={{ ...row, way: 'deployment' }} onClick={() => openDialog(deploy)}>
            Deploy this device…
          </Button>
        </div>
      )}
    </Dialog>
  );
}
