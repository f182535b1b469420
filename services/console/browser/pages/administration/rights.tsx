import type { VNode } from 'preact';
import type { Explanation } from '../../../../../libs/data/management/explanation.ts';
import type { Rights, SiteScoped } from '../../../../../libs/security/auth/principal.ts';
import { sentence } from '../../ui/format.ts';
import { Facts } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';

/** A row of `ListUsers` or `ListApiKeys`. */
export interface Holder extends Rights {
  readonly name: string;
  readonly enabled: boolean;
  readonly createdAt: string;
}

export function formatRights({ roles, scope, sites }: Rights & SiteScoped): string {
  const parts = [
    ...(scope?.groups ?? []).map((name) => `group ${name}`),
    ...(scope?.areas ?? []).map((name) => `area ${name}`),
  ];
  const where = sites ? (sites.length > 0 ? ` at ${sites.join(', ')}` : ' at no site') : '';
  return (roles.join(', ') || 'no role') + where + (scope ? `; deploys only to ${parts.join(', ')}` : '');
}

export function Explained({ who: { grants, groups, signed, may } }: { readonly who: Explanation }): VNode {
  return (
    <>
      <Facts
        facts={{
          ...Object.fromEntries(grants.map((grant) => [`from ${grant.source}`, formatRights(grant)])),
          roles: grants.length === 0 ? 'none: no group of this user is mapped to a role' : undefined,
          'directory groups': groups?.join('; '),
          connection: signed ? undefined : 'not encrypted',
        }}
      />
      <Table
        rows={may}
        empty="Nothing."
        columns={{
          Action: ({ action }) => sentence(action),
          Allowed: ({ allowed }) => (allowed ? '✓ Yes' : <span class="quiet">No</span>),
          'Why not': ({ reason }) => reason,
        }}
      />
    </>
  );
}
