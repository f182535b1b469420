// node-opcua keeps keys and trust in folders. These stand in for them.

import {
  type ICertificateStore,
  InMemoryCertificateKeyPairProvider,
  type OPCUAServerOptions,
  ResolvedCertificateKeyPairProvider,
  StatusCodes,
} from 'node-opcua';
import type { KeyPair } from '../../../libs/security/opcua-certificates/key-pair.ts';
import type { OwnCertificate } from './own-certificate.ts';
import { present, type TrustList } from './trust-list.ts';

type PrivateKey = ReturnType<ResolvedCertificateKeyPairProvider['getPrivateKey']>;

/** node-opcua hands a listener this class of provider as it is, and replaces any other by one that reads files. */
export class KeyProvider extends ResolvedCertificateKeyPairProvider {
  readonly #chain: Buffer[];

  constructor({ chain, key }: KeyPair) {
    const nowhere = new InMemoryCertificateKeyPairProvider().certificateFile;
    super(nowhere, nowhere, { hidden: key } as PrivateKey);
    this.#chain = chain.map(({ raw }) => raw);
  }

  override getCertificateChain(): Buffer[] {
    return this.#chain;
  }
}

export function certificateOptions(own: OwnCertificate, trust: TrustList): OPCUAServerOptions {
  const lifecycle = { referenceCounter: 0, async initialize() {}, async dispose() {} };
  const applications: Pick<ICertificateStore, 'checkCertificate' | 'verifyCertificate'> = {
    async checkCertificate(chain) {
      const flaw = trust.judge(present(Buffer.concat([chain].flat()), 'application'));
      return flaw === undefined ? StatusCodes.Good : StatusCodes[flaw.status];
    },
    // Asked only about the server's own certificate, which was checked as it was read.
    verifyCertificate: async () => 'Good',
  };
  // Asked once the client has proved that it holds the key. The gate decides next, knowing who asks.
  const users = {
    checkCertificate: (_: Buffer, done: (error: null, status: unknown) => void) => done(null, StatusCodes.Good),
  };
  return {
    certificateKeyPairProvider: new KeyProvider(own.current),
    serverCertificateManager: { ...lifecycle, ...applications },
    userCertificateManager: { ...lifecycle, ...users },
  } as unknown as OPCUAServerOptions;
}
