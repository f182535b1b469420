import { hostname } from 'node:os';
import type { Driver } from '../../libs/core/driver-api/driver.ts';
import { formatEndpoint } from '../../libs/hosts/driver-kit/endpoint.ts';
import { readSecret, type Secret } from '../../libs/plant/schema/secret.ts';
import { ScadaChannel, type TlsOptions } from '../../libs/sdk/client/channel.ts';
import { explain, ScadaConnection } from './connection.ts';
import type { ScadaDeviceSettings, ScadaPoint } from './definition.ts';

export const driver: Driver<ScadaDeviceSettings, ScadaPoint> = {
  async open(operation, events): Promise<ScadaConnection> {
    const { name, settings } = operation.device;
    // Read at every connect, so that a rotated key or certificate needs no restart.
    const apiKey = (await read(settings.apiKey))?.trim();
    const tls = await readTls(settings.tls);
    const channel = new ScadaChannel({ address: `dns:${formatEndpoint(settings.host, settings.port)}`, apiKey, tls });
    try {
      operation.sending();
      const request = { clientId: `tagbridge/${name}@${hostname()}`, apiKey: apiKey ?? '' };
      const { success, message, sessionId } = await channel.call('connect', request, { signal: operation.signal });
      if (!success) throw new Error(`the server refused the session: ${message}`);
      return new ScadaConnection(channel, sessionId, events);
    } catch (error) {
      channel.close();
      throw explain(error);
    }
  },
};

async function read(secret: Secret | undefined): Promise<string | undefined> {
  return secret && readSecret(secret);
}

async function readTls(tls: ScadaDeviceSettings['tls']): Promise<boolean | TlsOptions> {
  if (typeof tls === 'boolean') return tls;
  return { ca: await read(tls.ca), cert: await read(tls.cert), key: await read(tls.key), serverName: tls.serverName };
}
