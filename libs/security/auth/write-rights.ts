import type { Access } from '../../core/model/device.ts';
import { Status } from '../../core/values/status.ts';
import type { Outcome } from '../../core/values/value.ts';
import type { Principal, Role } from './principal.ts';

const neededRole: Readonly<Partial<Record<Access, Role>>> = {
  Operate: 'WriteOperate',
  SecuredWrite: 'WriteOperate',
  Tune: 'WriteTune',
  Configure: 'WriteConfigure',
  VerifiedWrite: 'WriteConfigure',
};

/** The one decision on whether someone may write a tag, for every way in. Undefined means yes. */
export function refuseWrite(principal: Principal, access: Access): Outcome | undefined {
  if (access === 'ViewOnly') return { status: Status.BadNotWritable, reason: 'the tag is ViewOnly' };
  const lack = findLack(principal, access);
  return lack === undefined ? undefined : { status: Status.BadUserAccessDenied, reason: lack };
}

function findLack(principal: Principal, access: Access): string | undefined {
  const { kind, roles } = principal;
  if (kind === 'key' && !roles.includes('ReadWrite')) return 'the API key lacks the role ReadWrite';
  if (kind === 'anonymous' && roles.length === 0) return 'anonymous users may not write: log in';
  if (kind === 'certificate' && roles.length === 0)
    return 'a user certificate is read-only until it is mapped to a role';
  if (access === 'SecuredWrite' || access === 'VerifiedWrite') {
    if (kind === 'anonymous') return `a ${access} tag needs a named user`;
    if (!principal.signed) return `a ${access} tag needs a signed channel`;
  }
  const role = neededRole[access];
  if (role === undefined || roles.includes(role) || (kind === 'key' && access === 'Operate')) return undefined;
  return `writing a tag with access ${access} needs the role ${role}`;
}
