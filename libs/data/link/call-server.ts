import type { Logger } from 'pino';
import type { CallServer, Wire } from './types.ts';

export function serveCalls(_wire: Wire, _log: Logger): CallServer {
  const closer = new AbortController();
  return { serve() {}, serveStream() {}, tell() {}, methods: [], signal: closer.signal, close: () => closer.abort() };
}
