import { existsSync } from 'node:fs';
import { link, mkdir, rename, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { OPCUACertificateManager, type OPCUAClientOptions } from 'node-opcua';
import { selfSigned } from '../../../libs/hosts/opcua/self-signed.ts';
import { lasting } from '../../../libs/platform/tls/lasting.ts';

export interface ClientTrust {
  /**
   * The client's key and certificate, made on first use, and the servers that it trusts. An unknown server's
   * certificate is refused and saved in `rejected`. The profile None needs no folder; the others do.
   */
  readonly pkiDir?: string | undefined;
  /** Adds an unknown server's certificate to `trusted/certs` instead. */
  readonly trustUnknownServer?: boolean | undefined;
}

const applicationName = 'Tagbridge client';
/** Of the application's URI. It holds no host name, because the certificate repeats it and must outlast a pod. */
const name = 'tagbridge-client';

export async function certificateOptions(options: ClientTrust & { profile: string }): Promise<OPCUAClientOptions> {
  const { pkiDir, profile } = options;
  if (pkiDir === undefined) {
    if (profile !== 'None') throw new Error(`the profile ${profile} needs a folder for certificates`);
    // node-opcua wants a certificate even where none is used, and would keep one in the home folder.
    return { applicationName, ...(await selfSigned(name, applicationName)) };
  }
  await mkdir(pkiDir, { recursive: true, mode: 0o700 });
  const clientCertificateManager = new OPCUACertificateManager({
    rootFolder: pkiDir,
    automaticallyAcceptUnknownCertificate: options.trustUnknownServer === true,
    // Each connection reads the folder anew.
    disableFileWatchers: true,
  });
  await ensureCertificate(clientCertificateManager, join(pkiDir, 'own', 'certs', 'client_certificate.pem'));
  return { applicationName, applicationUri: `urn:${name}`, clientCertificateManager };
}

/** node-opcua would make it as it connects, and date it by the clock. */
async function ensureCertificate(manager: OPCUACertificateManager, file: string): Promise<void> {
  if (existsSync(file)) return;
  await manager.initialize();
  const draft = `${file}.${process.pid}`;
  await manager.createSelfSignedCertificate({
    applicationUri: `urn:${name}`,
    dns: [hostname()],
    outputFile: draft,
    subject: `/CN=${applicationName}/O=Tagbridge`,
    startDate: lasting.notBefore,
    validity: (lasting.notAfter.getTime() - lasting.notBefore.getTime()) / 86_400_000,
  });
  // Of commands that start together, the first one's stays.
  await link(draft, file).catch(() => (existsSync(file) ? undefined : rename(draft, file)));
  await rm(draft, { force: true });
}
