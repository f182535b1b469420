// node-opcua hands whole namespaces to a backend, which is meant for its own threads and has no option.
// It asks that backend for no history.
import { type ICompactBackend, OPCUAServer, ServerEngine } from 'node-opcua';
import { expectInternals } from './check.ts';

expectInternals('backend', ServerEngine.prototype, {
  translateBrowsePath: ['method/2', 'this.addressSpaceAccessor?.compactBackend'],
});
expectInternals('backend', OPCUAServer.prototype, { _on_HistoryReadRequest: ['method/2', '.historyRead('] });

export function setBackend(engine: ServerEngine, backend: ICompactBackend): void {
  (engine.addressSpaceAccessor as unknown as { compactBackend: ICompactBackend }).compactBackend = backend;
}

export function setHistoryRead(engine: ServerEngine, read: ServerEngine['historyRead']): void {
  engine.historyRead = read;
}
