import { createPrivateKey, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { createKeyPair } from '../../../libs/hosts/opcua/self-signed.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import type { Now, PlantClock } from '../../../libs/platform/clock/plant-clock.ts';
import { advertisedHost, isWildcard } from '../../../libs/platform/runtime/address.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import { describeCertificate, findLapse, findWeakness } from '../../../libs/security/opcua-certificates/inspect.ts';
import { type KeyPair, readKeyPair } from '../../../libs/security/opcua-certificates/key-pair.ts';
import type { ServerCertificate } from '../../../libs/security/opcua-certificates/records.ts';
import { serverCertificateBucket } from '../../../libs/security/opcua-certificates/stores.ts';
import type { FacadeSettings } from '../settings.ts';
import { keepUp } from './keep-up.ts';

export interface OwnCertificate {
  current: KeyPair;
  onChange: () => void;
}

/** The application certificate: the supplied files, or else the one that the first facade stored for all. */
export async function followOwnCertificate(
  context: ServiceContext<FacadeSettings>,
  bus: Bus,
  clock: PlantClock,
): Promise<OwnCertificate> {
  const { settings, log } = context;
  const { opcuaCertificateFile: certificateFile, opcuaKeyFile: keyFile } = settings;
  const read =
    certificateFile && keyFile
      ? () => readSupplied(certificateFile, keyFile, settings, clock.now())
      : followStored(context, bus);
  const own = { onChange: () => {} } as OwnCertificate;
  await keepUp(context, 'the application certificate', async () => {
    const pair = await read();
    const [leaf] = pair.chain;
    if (own.current?.chain[0].raw.equals(leaf.raw)) return;
    own.current = pair;
    own.onChange();
    const { thumbprint, expiresAt } = describeCertificate(leaf);
    log.info({ thumbprint, expiresAt }, 'using an OPC UA application certificate');
    const holds = (host: string): unknown => (isIP(host) ? leaf.checkIP(host) : leaf.checkHost(host));
    const missing = settings.opcuaHostnames?.filter((host) => !holds(host)).join(', ');
    const flaw = missing ? `it does not name ${missing}` : findLapse(leaf, clock.now())?.reason;
    const mend = certificateFile ? `replace ${certificateFile}` : 'run "tagbridge certificates renew"';
    if (flaw) log.warn(`clients may refuse the application certificate, since ${flaw}: ${mend}`);
  });
  return own;
}

async function readSupplied(
  certificateFile: string,
  keyFile: string,
  settings: FacadeSettings,
  now: Now,
): Promise<KeyPair> {
  const { chain, key } = await readKeyPair(certificateFile, keyFile);
  const [leaf] = chain;
  const refuse = (reason: string): Error => new Error(`cannot use ${certificateFile}: ${reason}`);
  const flaw = findWeakness(leaf) ?? findLapse(leaf, now);
  if (flaw !== undefined) throw refuse(flaw.reason);
  const { applicationUri = 'missing' } = describeCertificate(leaf);
  if (applicationUri !== settings.applicationUri) {
    throw refuse(`its application URI is ${applicationUri}, and --application-uri is ${settings.applicationUri}`);
  }
  return { chain, key };
}

function followStored(context: ServiceContext<FacadeSettings>, bus: Bus): () => Promise<KeyPair> {
  const { applicationUri } = context.settings;
  const bucket = bus.bucket<ServerCertificate>(serverCertificateBucket);
  const watch = bucket.watch();
  context.onStop('application certificate', () => watch.close());
  return async () => {
    await watch.loaded;
    let stored = watch.entries.get(applicationUri) ?? (await bucket.get(applicationUri));
    while (stored === undefined) {
      // Of replicas that start together, one wins, and the others take its certificate.
      await bucket.swap(applicationUri, await generate(context.settings), 0);
      stored = await bucket.get(applicationUri);
    }
    const { certificate, privateKey } = stored.value;
    return { chain: [new X509Certificate(Buffer.from(certificate, 'base64'))], key: createPrivateKey(privateKey) };
  };
}

async function generate(settings: ServiceContext<FacadeSettings>['settings']): Promise<ServerCertificate> {
  const interfaces = isWildcard(settings.bind) ? Object.values(networkInterfaces()).flat() : [];
  const addresses = interfaces.flatMap((one) => (one?.family === 'IPv4' ? [one.address] : []));
  const local = [advertisedHost(settings), hostname(), 'localhost', '127.0.0.1', ...addresses];
  const hosts = [...new Set([...(settings.opcuaHostnames ?? []), ...local])];
  const { chain, key } = await createKeyPair({
    applicationUri: settings.applicationUri,
    subject: '/CN=Tagbridge/O=Tagbridge',
    dns: hosts.filter((host) => isIP(host) === 0),
    ip: hosts.filter((host) => isIP(host) !== 0),
  });
  return {
    certificate: chain[0].raw.toString('base64'),
    privateKey: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}
