import {
  type EndpointDescription,
  MessageSecurityMode,
  type OPCUAServerEndPoint,
  SecurityPolicy,
  UserTokenPolicy,
  UserTokenType,
} from 'node-opcua';
import { type OpcUaConfig, securityProfiles } from '../../../libs/core/model/opcua-security.ts';
import { profileOf, securityOf } from '../../../libs/hosts/opcua/profiles.ts';

/** Server options that make node-opcua describe every profile, for `EndpointList` to choose from. */
export const everyProfile = {
  securityModes: [...new Set(securityProfiles.map((profile) => securityOf(profile).securityMode))],
  securityPolicies: [...new Set(securityProfiles.map((profile) => securityOf(profile).securityPolicy))],
};

/** The endpoints that the listener offers. They change with the generation, without closing the port. */
export class EndpointList {
  readonly #offered: EndpointDescription[];
  readonly #all: readonly EndpointDescription[];

  /** Offers none until `apply`: a client let in before the first generation would be told that its nodes are gone. */
  constructor(listener: OPCUAServerEndPoint) {
    this.#offered = listener.endpointDescriptions();
    this.#all = [...this.#offered];
    this.apply({ profiles: [], anonymous: 'none' });
  }

  apply(config: OpcUaConfig): void {
    this.#offered.length = 0;
    for (const endpoint of this.#all) {
      const open = endpoint.securityMode === MessageSecurityMode.None;
      const allowed = allowsEndpoint(config, endpoint);
      endpoint.userIdentityTokens = allowed ? tokenPolicies(config, open) : [];
      // Clients ask for the endpoints over an open channel. A restricted endpoint allows that, and no session.
      Object.assign(endpoint, { restricted: !allowed });
      if (allowed || open) this.#offered.push(endpoint);
    }
  }
}

export function allowsEndpoint(config: OpcUaConfig, endpoint: EndpointDescription | undefined): boolean {
  const profile = endpoint && profileOf(endpoint.securityMode, endpoint.securityPolicyUri);
  return profile !== undefined && config.profiles.includes(profile);
}

/** The ids are fixed, because a client may keep one from another replica. */
function tokenPolicies(config: OpcUaConfig, open: boolean): UserTokenPolicy[] {
  // A password is encrypted, and a certificate's holder proven, even where the channel is neither.
  const securityPolicyUri = open ? SecurityPolicy.Basic256Sha256 : null;
  const logins = [
    new UserTokenPolicy({ policyId: 'username', tokenType: UserTokenType.UserName, securityPolicyUri }),
    new UserTokenPolicy({ policyId: 'certificate', tokenType: UserTokenType.Certificate, securityPolicyUri }),
  ];
  const anonymous = new UserTokenPolicy({ policyId: 'anonymous', tokenType: UserTokenType.Anonymous });
  return config.anonymous === 'none' ? logins : [anonymous, ...logins];
}
