import { mkdir } from 'node:fs/promises';
import { OPCUACertificateManager, type OPCUAClientOptions } from 'node-opcua';
import { selfSigned } from '../../../libs/hosts/opcua/self-signed.ts';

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
  return { applicationName, applicationUri: `urn:${name}`, clientCertificateManager };
}
