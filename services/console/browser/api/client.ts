// The console's only way to the gateway. URLs are relative, so that a proxy may serve it below a path.
import type { StreamLine } from '../../../../libs/data/management/client.ts';
import { type ErrorBody, errorCodes, ManagementError } from '../../../../libs/data/management/error.ts';
import type { SessionAnswer } from '../../../../libs/data/management/results.ts';
import { chosenSite } from './site.ts';
import { createStore } from './store.ts';

/** The session's CSRF token: null when logged out, and undefined until that is known. */
export const session = createStore<string | null | undefined>(undefined);

/** Known once there is a session. */
export const isCentre = createStore(false);

export class UnreachableError extends Error {
  override readonly name = 'UnreachableError';
}

let clockOffsetMs = 0;

/** By the gateway's clock, since a panel's own is often wrong. */
export const now = (): number => Date.now() + clockOffsetMs;

export interface SendOptions {
  readonly signal?: AbortSignal | undefined;
  /** A browser sends a request again when a kept connection breaks. With this, the gateway refuses the repeat. */
  readonly once?: boolean | undefined;
  /** Where it runs, if not at the chosen site. Null is the centre itself. */
  readonly site?: string | null | undefined;
}

async function request(path: string, body: object | undefined, { signal, once }: SendOptions = {}): Promise<Response> {
  const token = session.value;
  const headers: Record<string, string> = { 'content-type': 'application/json', 'x-csrf-token': token ?? '' };
  if (once) headers['idempotency-key'] = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const sentAt = Date.now();
  const method = body === undefined ? 'GET' : 'POST';
  const response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) }).catch(
    unreachable,
  );
  // The header has whole seconds, and was written between the sending and now.
  const stamped = Date.parse(response.headers.get('date') ?? '');
  if (stamped + 1000 < sentAt + clockOffsetMs || stamped > now()) clockOffsetMs = stamped + 500 - Date.now();
  if (response.ok) return response;
  const refusal: Partial<ErrorBody> | undefined = await response.json().catch(() => undefined);
  if (refusal?.code === undefined || !(refusal.code in errorCodes)) return unreachable(response.status);
  // The session may have ended, or another tab may have replaced it.
  if (path === 'management' && token === session.value && [401, 403].includes(response.status)) {
    await findSession().catch(() => undefined);
  }
  throw ManagementError.from(refusal as ErrorBody);
}

function unreachable(cause: unknown): never {
  throw new UnreachableError('the gateway did not answer', { cause });
}

async function keepSession(path: string, body?: object): Promise<void> {
  const { csrfToken, centre = false } = (await (await request(path, body)).json()) as SessionAnswer;
  isCentre.set(centre);
  session.set(csrfToken);
}

export const findSession = (): Promise<void> => keepSession('session');
export const logOut = (): Promise<void> => keepSession('session/end', {});
export const logIn = (credentials: { name: string; password: string } | { link: string }): Promise<void> =>
  keepSession('session', credentials);

export async function send<Result>(command: string, payload: object = {}, options?: SendOptions): Promise<Result> {
  const { site = chosenSite } = options ?? {};
  return (await request('management', { command, payload, site: site ?? undefined }, options))
    .json()
    .catch(unreachable);
}

/** Calls back for each batch of lines, with no items for a heartbeat. It ends only by rejecting. */
export async function stream<Item>(
  command: string,
  payload: object,
  signal: AbortSignal,
  receive: (items: Item[]) => void,
): Promise<never> {
  const { body } = await request('management', { command, payload, site: chosenSite }, { signal });
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ''; ; ) {
    const chunk = await reader?.read().catch(unreachable);
    if (chunk?.value === undefined) return unreachable('the stream has ended');
    const texts = (rest + chunk.value).split('\n');
    rest = texts.pop() ?? '';
    const lines = texts.map((text) => JSON.parse(text) as StreamLine<Item>);
    const failure = lines.find((line) => line.failure)?.failure;
    if (failure) throw ManagementError.from(failure);
    receive(lines.flatMap(({ item }) => (item === undefined ? [] : [item])));
  }
}

export const isSiteOffline = (error: unknown): boolean =>
  error instanceof ManagementError && error.code === 'SITE_OFFLINE';

/** Whether the same request may succeed later. */
export const isPassing = (error: unknown): boolean => isOutage(error) || isSiteOffline(error);

/** Whether no answer came. For a change, the outcome is then unknown. */
export function isOutage(error: unknown): boolean {
  return error instanceof UnreachableError || (error instanceof ManagementError && error.code === 'TIMEOUT');
}
