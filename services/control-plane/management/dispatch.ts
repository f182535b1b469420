import { z } from 'zod';
import { messageOf } from '../../../libs/core/values/status.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { getKey } from '../../../libs/plant/schema/document.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import type { Admission, AuditEntry } from '../../../libs/security/audit/audit-log.ts';
import { longestValue } from '../../../libs/security/audit/bound.ts';
import { AccessError } from '../../../libs/security/auth/error.ts';
import type { Parts } from '../control-plane.ts';
import { mayRun, requireCommand } from './authorize.ts';
import type { Call, Topic } from './command.ts';

export const refusalWaitMs = 1000;

/**
 * Checks the role and the payload, and runs the command. One that changes something runs only if its audit record can
 * be kept, and has it on disk before the answer leaves.
 */
export async function dispatch(command: Topic['commands'][number], given: unknown, call: Call): Promise<unknown> {
  const { plane, principal } = call;
  const parsed = command.payload.safeParse(given);
  const entry = (outcome: string, result?: unknown, error?: string): AuditEntry => ({
    user: principal.name,
    via: principal.via,
    action: command.name,
    entity: (parsed.success && command.entity?.(parsed.data, result)) || 'management',
    outcome,
    detail: { ...pick(parsed.data, command.audited), ...pick(result, command.auditedResult), error },
  });

  if (!parsed.success && mayRun(principal, command)) throw badRequest(`payload of ${command.name}`, parsed.error);
  let result: unknown;
  let admission: Admission | undefined;
  try {
    requireCommand(principal, command);
    if (command.entity !== undefined) admission = await admitChange(plane, command.name);
    const payload = parsed.data ?? {};
    const own = { ...call, plane: Object.fromEntries(command.uses.map((part) => [part, plane[part]])) } as Call;
    result = await ('open' in command ? command.open(payload, own) : command.run(payload, own));
  } catch (error) {
    const refusal = asRefusal(error, plane);
    if (command.entity !== undefined || refusal.code === 'UNAUTHORIZED') {
      // A problem may quote the plant file, and a refused file may hold a secret.
      const reason = refusal.problems ? `${refusal.problems.length} problems` : refusal.message;
      const recorded = (admission ?? plane.audit).record([entry(refusal.code, undefined, reason)]);
      // A refusal acknowledges nothing, so it does not wait out an outage of NATS.
      await endsWithin(recorded, refusalWaitMs).catch(() => undefined);
    }
    throw refusal;
  }
  await admission?.record([entry('OK', result)]).catch(notAudited(command.name));
  return result;
}

function pick(from: unknown, keys: readonly string[] = []): Record<string, unknown> {
  return Object.fromEntries(keys.map((key) => [key, getKey(from, key)]));
}

export function admitChange({ audit }: Parts<'audit'>, what: string): Promise<Admission> {
  return audit.admit(longestValue).catch((cause: unknown) => {
    throw new ManagementError('TIMEOUT', `${what} was not run: ${messageOf(cause)}`);
  });
}

export function notAudited(what: string): (cause: unknown) => never {
  return (cause) => {
    const message = `${what} was carried out, but its audit record is not stored: ${messageOf(cause)}`;
    throw new ManagementError('TIMEOUT', message);
  };
}

export function badRequest(what: string, error: z.ZodError): ManagementError {
  const issues = error.issues
    .slice(0, 10)
    .map(({ path, message }) => (path.length > 0 ? `${z.core.toDotPath(path)}: ${message}` : message));
  return new ManagementError('BAD_REQUEST', `bad ${what}: ${issues.join('; ')}`);
}

export function asRefusal(error: unknown, { context }: Parts<'context'>): ManagementError {
  if (error instanceof ManagementError) return error;
  if (error instanceof AccessError)
    return new ManagementError(error.code === 'INVALID' ? 'BAD_REQUEST' : error.code, error.message);
  if (context.signal.aborted) return new ManagementError('TIMEOUT', 'the control plane is stopping');
  if (error instanceof Error && error.name === 'BusError') return new ManagementError('TIMEOUT', error.message);
  if (error instanceof Error && error.name === 'AbortError')
    return new ManagementError('TIMEOUT', 'the caller has gone');
  context.log.error({ err: error }, 'a management command failed');
  return new ManagementError('INTERNAL', 'internal error: see the log of the control plane');
}
