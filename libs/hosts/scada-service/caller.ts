import { type ServerUnaryCall, status } from '../../platform/grpc/index.ts';
import type { ApiKeys } from '../../security/auth/api-keys.ts';
import type { Principal } from '../../security/auth/principal.ts';
import { CallError } from './call-error.ts';

export type Keys = Pick<ApiKeys, 'authenticate' | 'onChange'>;

export type IncomingCall = Pick<ServerUnaryCall<unknown, unknown>, 'metadata' | 'getPeer'>;

export interface Caller {
  readonly principal: Principal;
  /** False once the key is disabled, deleted or replaced, or may no longer read. */
  stillAllowed(): boolean;
}

/** Throws UNAUTHENTICATED unless the call's `x-api-key` is a key of the plant. */
export function identify(call: IncomingCall, keys: Keys, signed: boolean): Caller {
  const secret = String(call.metadata.get('x-api-key')[0] ?? '');
  const key = keys.authenticate(secret);
  if (key === undefined) {
    const missing = 'send an API key in the x-api-key metadata of every call';
    throw new CallError(status.UNAUTHENTICATED, secret === '' ? missing : 'the API key is unknown or disabled');
  }
  return {
    principal: { name: key.name, kind: 'key', roles: key.roles, via: 'grpc', signed },
    stillAllowed: () => mayRead(keys.authenticate(secret)?.roles ?? []),
  };
}

export function mayRead(roles: Principal['roles']): boolean {
  return roles.includes('ReadOnly') || roles.includes('ReadWrite');
}
