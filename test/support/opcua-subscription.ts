import { startOpcUaSimulator } from '../../services/driver-opcua/simulator/index.ts';
import { connectUa } from './opcua-client.ts';

/** A subscription on a plain node-opcua server in this process. `adopt` gets the server's side of it, and the server. */
export async function subscribeToPlainServer(t, adopt) {
  const { server, port, close } = await startOpcUaSimulator({ host: '127.0.0.1', port: 0, devices: [] });
  server.on('create_session', (session) => session.on('new_subscription', (made) => adopt(made, server)));
  const ua = await connectUa(`opc.tcp://127.0.0.1:${port}`);
  t.after(() => ua.close().then(close));
  const subscription = await ua.session.createSubscription2({
    requestedPublishingInterval: 50,
    requestedMaxKeepAliveCount: 1,
    requestedLifetimeCount: 2400,
    publishingEnabled: true,
  });
  return { space: server.engine.addressSpace, subscription };
}
