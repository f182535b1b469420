import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Explanation } from '../../../../libs/data/management/explanation.ts';
import type { CommandRow } from '../../../../libs/data/management/results.ts';
import { findSession, logIn, session } from '../api/client.ts';
import { GatewayContext, type Health, mayRun } from '../api/gateway.ts';
import { useQuery } from '../api/query.ts';
import { useStore } from '../api/store.ts';
import { Failure } from '../ui/parts.tsx';
import { Frame } from './frame.tsx';
import { Login } from './login.tsx';
import { replace, route } from './route.ts';

const pulse = { everyMs: 1500, timeoutMs: 4000 };

export function App(): VNode {
  const token = useStore(session);
  const { path, query } = useStore(route);
  const link = path === 'login' ? query.get('link') : null;
  const [error, setError] = useState<Error>();
  useEffect(() => {
    // The link leaves the address bar and the history before it is used.
    if (link !== null) replace('');
    if (link !== null) logIn({ link }).catch((refusal: Error) => start(refusal));
  }, [link]);
  useEffect(() => void (link === null && start()), []);

  useEffect(() => void (token && setError(undefined)), [token]);

  function start(refusal?: Error): void {
    setError(refusal);
    findSession().catch((failure: Error) => {
      setError(failure);
      setTimeout(() => start(refusal), 2000);
    });
  }

  if (token === undefined) return <Waiting error={error} />;
  return token === null ? <Login linkError={error} /> : <LoggedIn key={token} />;
}

function Waiting({ error }: { readonly error: Error | undefined }): VNode {
  return <main class="login">{error ? <Failure error={error} /> : <p class="quiet">Connecting…</p>}</main>;
}

function LoggedIn(): VNode {
  const { data: account, error } = useQuery<Explanation>('WhoAmI', {}, pulse);
  const { data: commands } = useQuery<CommandRow[]>('ListCommands');
  const may = (name: string): boolean =>
    account !== undefined && mayRun(account, commands?.find(({ command }) => command === name)?.role);
  const health = useQuery<Health>(may('GetHealthSummary') && 'GetHealthSummary', {}, { everyMs: 1500 });
  if (account === undefined || commands === undefined) return <Waiting error={error} />;
  return (
    <GatewayContext.Provider value={{ account, commands, health, may, connected: error === undefined }}>
      <Frame />
    </GatewayContext.Provider>
  );
}
