// node-opcua keeps keys and trust in folders. These stand in for them.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import {
  type ICertificateStore,
  InMemoryCertificateKeyPairProvider,
  OPCUAServer,
  type OPCUAServerOptions,
  StatusCodes,
} from 'node-opcua';
import type { Flaw } from '../../../security/opcua-certificates/inspect.ts';
import type { KeyPair } from '../../../security/opcua-certificates/key-pair.ts';
import { expectInternals } from './check.ts';

expectInternals('keys', OPCUAServer.prototype, {
  isValidX509IdentityToken: ['method/6', 'this.userCertificateManager.checkCertificate('],
});

/** A server's listeners must be given this too: they are made with a provider of their own, which reads files. */
export function providerOf({ chain, key }: KeyPair): InMemoryCertificateKeyPairProvider {
  const certificates = chain.map(({ raw }) => raw);
  return new InMemoryCertificateKeyPairProvider(certificates, { hidden: key });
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
    certificateKeyPairProvider: providerOf(own),
    serverCertificateManager: { ...lifecycle, ...applications },
    userCertificateManager: { ...lifecycle, ...users },
  } as unknown as OPCUAServerOptions;
}
