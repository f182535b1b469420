import type { Principal } from '../../../libs/security/auth/principal.ts';
import { sparseAudit } from '../../../libs/security/auth/sparse-audit.ts';
import type { Parts } from '../control-plane.ts';

/** An open console repeats its commands every few seconds, all day. */
const quietMs = 60 * 60_000;

export type NoteLook = (who: Principal, command: { readonly name: string }, entity: string, outcome?: string) => void;

/** Audits the commands between a centre and a site that leave no other record: the first, and then each hour's number. */
export function noteLooks({ audit }: Parts<'audit'>): NoteLook {
  const note = sparseAudit(audit, quietMs);
  return ({ name: user, via }, { name: action }, entity, outcome = 'OK') =>
    note({ user, via, action, entity, outcome, detail: {} });
}
