// A plant's page about the centre that it belongs to.
import type { VNode } from 'preact';
import { centreRights } from '../../../../../libs/data/link/site.ts';
import type { CentreStatus } from '../../../../../libs/data/management/centre.ts';
import { send } from '../../api/client.ts';
import { useQuery } from '../../api/query.ts';
import { rightMeanings } from '../../api/rights.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { FormDialog } from '../../forms/form-dialog.tsx';
import { type Keys, usePayloadSchema } from '../../forms/schema.ts';
import { openDialog } from '../../ui/dialog.tsx';
import { Age, Button, Card, Empty, Facts, Loaded, Notice, State, Time } from '../../ui/parts.tsx';

const states: Readonly<Record<CentreStatus['state'], string>> = {
  alone: 'Not joined',
  connecting: 'Connecting',
  linked: 'Connected',
  unreachable: 'The centre cannot be reached',
  duplicate: 'Another gateway is connected as this site',
  removed: 'The centre has removed this site',
  replaced: 'Another gateway has joined as this site',
};

export function OwnCentre(): VNode {
  const query = useQuery<CentreStatus>('GetCentre', {}, { everyMs: 2000 });
  return (
    <Card title="Centre" actions={query.data && <Actions status={query.data} />}>
      <Loaded query={query}>{(status) => <Status status={status} />}</Loaded>
    </Card>
  );
}

function Status({ status }: { readonly status: CentreStatus }): VNode {
  const { joined, connected, state, detail, since, site, address, allow, joinedAt, certificateExpiresAt } = status;
  if (!joined) return <Empty>This plant has no centre. To join one, add a site there and paste its token here.</Empty>;
  return (
    <>
      {!connected && <Notice tone="warning">{detail && <p>{detail}</p>}The plant runs on without its centre.</Notice>}
      <Facts
        facts={{
          link: <State tone={connected ? 'normal' : 'warning'}>{states[state]}</State>,
          since: since ? <Age time={since} /> : undefined,
          'this site': site,
          'the centre': address,
          'the centre may': allow && rightMeanings[allow],
          joined: joinedAt ? <Time time={joinedAt} /> : undefined,
          'certificate until': certificateExpiresAt ? <Time time={certificateExpiresAt} /> : undefined,
        }}
      />
    </>
  );
}

function Meanings(): VNode {
  const [watch, deploy, write] = centreRights;
  return (
    <Facts
      facts={{
        [watch]: 'The centre sees values, alarms, logs and the configuration.',
        [deploy]: 'It may also change the configuration.',
        [write]: 'It may also write tags, act on alarms, and manage users.',
      }}
    />
  );
}

function Actions({ status: { joined, state, allow } }: { readonly status: CentreStatus }): VNode {
  const payload = usePayloadSchema('JoinCentre');
  const pasted = { type: 'string', description: 'As the centre showed it, with or without the command.' };
  const schema = { ...payload, properties: { ...payload.properties, token: pasted } };
  // The centre shows the token as a command.
  const join = ({ token, ...keys }: Keys): Promise<unknown> =>
    send(
      'JoinCentre',
      {
        ...keys,
        token: String(token)
          .trim()
          .replace(/^tagbridge join\s+/, ''),
      },
      { once: true },
    );
  const joining = (
    <FormDialog title="Join a centre" verb="Join" schema={schema} first={['token', 'allow']} submit={join}>
      <Meanings />
    </FormDialog>
  );
  return (
    <>
      {(!joined || state === 'removed' || state === 'replaced') && (
        <Button needs="JoinCentre" primary onClick={() => openDialog(joining)}>
          Join a centre…
        </Button>
      )}
      {joined && (
        <>
          <CommandButton
            title="Change what the centre may do"
            verb="Save"
            command="SetCentreRights"
            initial={{ allow }}
          >
            <Meanings />
          </CommandButton>
          <CommandButton text="Leave" title="Leave the centre" command="LeaveCentre">
            <p>The plant runs on with what it has. To join again it needs a new token.</p>
          </CommandButton>
        </>
      )}
    </>
  );
}
