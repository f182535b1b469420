import type { OPCUAServerOptions } from 'node-opcua';
import type { JoinedPlant } from '../../../libs/data/tag-access/join.ts';
import type { GuardedServer } from '../../../libs/hosts/opcua/internals/guarded-server.ts';
import { certificateOptions, providerOf } from '../../../libs/hosts/opcua/internals/keys.ts';
import { followClock } from '../../../libs/platform/clock/plant-clock.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import { watchLogins } from '../../../libs/security/auth/logins.ts';
import { describeCertificate } from '../../../libs/security/opcua-certificates/inspect.ts';
import type { FacadeSettings } from '../settings.ts';
import { Admissions } from './admissions.ts';
import { everyProfile } from './endpoints.ts';
import { reportExpiry } from './expiry.ts';
import { Gate } from './gate.ts';
import { limitOptions } from './limits.ts';
import { followOwnCertificate } from './own-certificate.ts';
import { present, TrustList } from './trust-list.ts';

export interface Security {
  readonly serverOptions: OPCUAServerOptions;
  /** For the server made with those options, before it listens. */
  guard(server: GuardedServer): Gate;
}

/** Certificates expire and logins end without a word to the gate. */
const reviewMs = 1000;

/** Resolves once the certificate, the trust list and the users are known. */
export async function loadSecurity(context: ServiceContext<FacadeSettings>, plant: JoinedPlant): Promise<Security> {
  const { bus, audit } = plant;
  const clock = await followClock(context, bus);
  const trust = new TrustList(context, bus, audit, clock);
  const [own, logins] = await Promise.all([
    followOwnCertificate(context, bus, clock),
    watchLogins(bus, audit),
    trust.load(),
  ]);
  context.onStop('logins', () => logins.close());
  context.addStatus('opcuaCertificate', () => describeCertificate(own.current.chain[0]));
  const certificates = certificateOptions(own.current, (chain) => trust.judge(present(chain, 'application')));

  return {
    serverOptions: { ...everyProfile, ...limitOptions(context.settings), ...certificates },
    guard(server) {
      const admissions = new Admissions(trust, logins, audit);
      server.guardBy(admissions);
      own.onChange = () => {
        const provider = providerOf(own.current);
        reportExpiry(context.metrics, own.current.chain[0]);
        server.setProvider(provider);
        for (const listener of server.endpoints) listener.setCertificateProvider(provider);
      };
      own.onChange();
      const gate = new Gate(server, admissions, trust, context);
      const timer = setInterval(() => gate.review(), reviewMs).unref();
      context.signal.addEventListener('abort', () => clearInterval(timer));
      return gate;
    },
  };
}
