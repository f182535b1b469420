// node-opcua keeps keys and trust in folders. These stand in for them.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import {
  type ICertificateStore,
  InMemoryCertificateKeyPairProvider,
  OPCUAServer,
  type OPCUAServerOptions,
  ResolvedCertificateKeyPairProvider,
  StatusCodes,
} from 'node-opcua';
import type { Flaw } from '../../../security/opcua-certificates/inspect.ts';
import type { KeyPair } from '../../../security/opcua-certificates/key-pair.ts';
import { expectInternals } from './check.ts';

expectInternals('keys', OPCUAServer.prototype, {
  createEndpoint: ['method/2', 'instanceof ResolvedCertificateKeyPairProvider'],
  isValidX509IdentityToken: ['method/6', 'this.userCertificateManager.checkCertificate('],
});

/** node-opcua hands a listener this class of provider as it is, and replaces any other by one that reads files. */
export class KeyProvider extends ResolvedCertificateKeyPairProvider {
  readonly #chain: Buffer[];

  constructor({ chain, key }: KeyPair) {
    const nowhere = new InMemoryCertificateKeyPairProvider().certificateFile;
    super(nowhere, nowhere, { hidden: key });
    this.#chain = chain.map(({ raw }) => raw);
  }

  override getCertificateChain(): Buffer[] {
    return this.#chain;
  }
}

export function privateKeyOf(provider: InMemoryCertificateKeyPairProvider): KeyObject {
  const { hidden } = provider.getPrivateKey();
  return typeof hidden === 'string' ? createPrivateKey(hidden) : (hidden as unknown as KeyObject);
}

/** For a server that lets in the applications in whose chain `judge` finds no flaw. */
export function certificateOptions(own: KeyPair, judge: (chain: Buffer) => Flaw | undefined): OPCUAServerOptions {
  const lifecycle = { referenceCounter: 0, async initialize() {}, async dispose() {} };
  const applications: Pick<ICertificateStore, 'checkCertificate' | 'verifyCertificate'> = {
    async checkCertificate(chain) {
      const flaw = judge(Buffer.concat([chain].flat()));
      return flaw === undefined ? StatusCodes.Good : StatusCodes[flaw.status];
    },
    // Asked only about the server's own certificate, which was checked as it was read.
    verifyCertificate: async () => 'Good',
  };
  // Asked once the client has proved that it holds the key. The guard decides next, knowing who asks.
  const users = {
    checkCertificate: (_: Buffer, done: (error: null, status: unknown) => void) => done(null, StatusCodes.Good),
  };
  return {
    certificateKeyPairProvider: new KeyProvider(own),
    serverCertificateManager: { ...lifecycle, ...applications },
    userCertificateManager: { ...lifecycle, ...users },
  } as unknown as OPCUAServerOptions;
}
