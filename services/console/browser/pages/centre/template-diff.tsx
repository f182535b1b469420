import type { VNode } from 'preact';
import type { DiffResult } from '../../../../../libs/data/management/results.ts';
import type { SiteRow } from '../../../../../libs/data/management/sites.ts';
import { useQuery } from '../../api/query.ts';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Button, Loaded } from '../../ui/parts.tsx';
import { Diff } from '../configuration/diff.tsx';
import { PlanDialog } from './plan.tsx';

export function TemplateDiffDialog({ row, device }: { readonly row: SiteRow; readonly device: string }): VNode {
  const { site } = row;
  const query = useQuery<DiffResult>('GetTemplateDiff', { site, device });
  const deploy = (
    <PlanDialog title={`Deploy ${device}`} site={site} command="DeployInstance" payload={{ site, device }} />
  );
  return (
    <Dialog title={`What ${device} would gain or lose by the centre's templates`} site={site} wide>
      <Loaded query={query}>{(diff) => <Diff diff={diff} />}</Loaded>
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
