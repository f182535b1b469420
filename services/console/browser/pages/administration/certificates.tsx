import type { VNode } from 'preact';
import type { CertificateRow } from '../../../../../libs/security/opcua-certificates/records.ts';
import { send } from '../../api/client.ts';
import { useAction, useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { download } from '../../ui/files.ts';
import { formatTime, formatValue, sentence } from '../../ui/format.ts';
import { Age, Button, Facts, Failure, State } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';

interface Certificate extends CertificateRow {
  readonly subject?: string;
  readonly issuer?: string;
  readonly applicationUri?: string;
}

export function Certificates(): VNode {
  return (
    <TableCard
      title="OPC UA certificates"
      query={useQuery<Certificate[]>('ListCertificates', {}, { everyMs: 3000 })}
      arrange={(all) => all.toSorted((a, b) => Number(b.state === 'rejected') - Number(a.state === 'rejected'))}
      keyOf={({ thumbprint }) => thumbprint}
      empty="No client has shown a certificate yet."
      columns={{
        State: ({ state }) => <State tone={state === 'rejected' ? 'warning' : 'normal'}>{sentence(state)}</State>,
        Name: ({ name, thumbprint }) => (
          <>
            {name}
            <small>
              <code class="thumbprint">{thumbprint}</code>
            </small>
          </>
        ),
        Use: ({ use }) => use.join(', '),
        Expires: ({ expiresAt }) => <time>{formatTime(expiresAt).slice(0, 10)}</time>,
        Since: ({ at }) => <Age time={at} />,
        Detail: ({ detail }) => detail,
        Actions: (certificate) => <Decisions certificate={certificate} />,
      }}
    >
      <p class="quiet">
        A client's first try is rejected and listed here. Compare the thumbprint with the client's own, then trust it.
      </p>
    </TableCard>
  );
}

function Decisions({ certificate }: { readonly certificate: Certificate }): VNode {
  const { thumbprint, name, state, use, subject, issuer, applicationUri } = certificate;
  const saving = useAction();
  const fixed = { thumbprint };
  const facts = (
    <Facts
      facts={{ thumbprint: <code>{thumbprint}</code>, subject, issuer, application: formatValue(applicationUri) }}
    />
  );
  if (state === 'server') {
    const save = async (): Promise<void> =>
      download('tagbridge.pem', (await send<{ pem: string }>('GetCertificate', fixed)).pem);
    return (
      <>
        <Button onClick={() => saving.run(save)}>Download</Button>
        <Failure error={saving.error} />
      </>
    );
  }
  return (
    <>
      {state !== 'trusted' && (
        <CommandButton
          text="Trust"
          title={`Trust ${name}`}
          command="TrustCertificate"
          fixed={fixed}
          only={['use']}
          initial={{ use: use[0] }}
        >
          {facts}
        </CommandButton>
      )}
      {state !== 'revoked' && (
        <CommandButton text="Revoke" title={`Revoke ${name}`} command="RevokeCertificate" fixed={fixed} only={[]}>
          {facts}
          <p>Its sessions end at once.</p>
        </CommandButton>
      )}
      <CommandButton text="Forget" title={`Forget ${name}`} command="DeleteCertificate" fixed={fixed}>
        <p>Its trust or its revocation goes with it.</p>
      </CommandButton>
    </>
  );
}
