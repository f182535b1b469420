import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { findSession, logIn, session } from '../api/client.ts';
import { useStore } from '../api/store.ts';
import { LoggedIn, Waiting } from './logged-in.tsx';
import { Login } from './login.tsx';
import { replace, route } from './route.ts';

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
