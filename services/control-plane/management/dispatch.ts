import { z } from 'zod';
import { messageOf } from '../../../libs/core/values/status.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { getKey } from '../../../libs/plant/schema/document.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import type { Admission, AuditEntry } from '../../../libs/security/audit/audit-log.ts';
import { longestValue } from '../../../libs/security/audit/bound.ts';
import { AccessError } from '../../../libs/security/auth/error.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import type { Parts } from '../control-plane.ts';
import { mayRun, requireCommand } from './authorize.ts';
import { requireThroughCentre } from './centre-rights.ts';
import type { Call, Listed } from './command.ts';

export const refusalWaitMs = 1000;
export const commandMs = 30_000;
const slowCommandMs = 10 * 60_000;

/**
 * Checks the role and the payload, and runs the command. One that changes something runs only if its audit record can
 * be kept, and has it on disk before the answer leaves.
 */
export async function dispatch(command: Listed, given: unknown, call: Call): Promise<unknown> {
  const { plane, principal } = call;
  const parsed = command.payload.safeParse(given);
  if (!parsed.success && mayRun(principal, command)) throw badRequest(`payload of ${command.name}`, parsed.error);
  let result: unknown;
  let admission: Admission | undefined;
  try {
    requireCommand(principal, command);
    if (call.membership) requireThroughCentre(call.membership, command.name);
    if (command.entity !== undefined) admission = await admitChange(plane, command.name);
    const payload = parsed.data ?? {};
    const own = { ...call, plane: Object.fromEntries(command.uses.map((part) => [part, plane[part]])) } as Call;
    result = await ('open' in command ? command.open(payload, own) : command.run(payload, own));
  } catch (error) {
    const refusal = asRefusal(error, plane);
    if (command.entity !== undefined || refusal.code === 'UNAUTHORIZED') {
      const recorded = (admission ?? plane.audit).record([
        auditEntry(command, principal, parsed.data, undefined, refusal),
      ]);
      // A refusal acknowledges nothing, so it does not wait out an outage of NATS.
      await endsWithin(recorded, refusalWaitMs).catch(() => undefined);
    }
    throw refusal;
  }
  await admission?.record([auditEntry(command, principal, parsed.data, result)]).catch(notAudited(command.name));
  return result;
}

/** Gives up on an answer that takes longer than its command may. */
export async function inTime<Result>(
  command: { readonly name: string; readonly slow?: boolean },
  answer: Promise<Result>,
): Promise<Result> {
  const limitMs = 'open' in command || command.slow ? slowCommandMs : commandMs;
  if (await endsWithin(Promise.allSettled([answer]), limitMs)) return answer;
  throw new ManagementError('TIMEOUT', `${command.name} did not end within ${limitMs / 1000} s`);
}

/** `payload` is undefined if it does not fit the command. */
export function auditEntry(
  command: Pick<Listed, 'name' | 'entity' | 'audited' | 'auditedResult'>,
  { name, via }: Principal,
  payload: Record<string, unknown> | undefined,
  result: unknown,
  refusal?: ManagementError,
): Omit<AuditEntry, 'detail'> & { readonly detail: Record<string, unknown> } {
  // A problem may quote the plant file, and a refused file may hold a secret.
  const error = refusal?.problems ? `${refusal.problems.length} problems` : refusal?.message;
  return {
    user: name,
    via,
    action: command.name,
    entity: (payload && command.entity?.(payload, result)) || 'management',
    outcome: refusal?.code ?? 'OK',
    detail: { ...pick(payload, command.audited), ...pick(result, command.auditedResult), error },
  };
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
