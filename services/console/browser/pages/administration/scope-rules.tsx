import type { VNode } from 'preact';
import type { ScopeRule } from '../../../../../libs/data/management/scope-rules.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { State } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';

const kinds: Readonly<Record<ScopeRule['kind'], string>> = {
  group: 'Directory group',
  certificate: 'User certificate',
  key: 'API key',
  user: 'Local user',
};

export function ScopeRules(): VNode {
  return (
    <TableCard
      title="Scope rules"
      actions={<CommandButton title="Add a rule" verb="Add" command="AddScopeRule" />}
      query={useQuery<ScopeRule[]>('ListScopeRules', {}, { everyMs: 5000 })}
      keyOf={({ kind, name, site }) => `${kind} ${name} ${site}`}
      empty="There is no rule, so everyone's roles hold at every site."
      columns={{
        Name: ({ name }) => name,
        Kind: ({ kind }) => kinds[kind],
        'Its roles hold at': ({ site }) => site ?? <State tone="warning">No site</State>,
        Actions: ({ kind, name, site }) => (
          <>
            {site !== null && (
              <CommandButton
                text="Delete"
                title={`Delete the rule of ${name} for ${site}`}
                command="DeleteScopeRule"
                fixed={{ kind, name, site }}
                omit={['everywhere']}
              >
                <p>If this is its last rule, its roles then hold at no site.</p>
              </CommandButton>
            )}
            <CommandButton
              text="Lift the limit"
              title={`Let the roles of ${name} hold everywhere`}
              command="DeleteScopeRule"
              fixed={{ kind, name, everywhere: true }}
              omit={['site']}
            >
              <p>All its rules go. Its roles then hold at every site, and at the centre itself.</p>
            </CommandButton>
          </>
        ),
      }}
    >
      <p class="quiet">The roles of a user, a key or a role mapping that has rules hold only at those sites.</p>
    </TableCard>
  );
}
