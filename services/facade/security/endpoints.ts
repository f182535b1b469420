import {
  type EndpointDescription,
  MessageSecurityMode,
  type OPCUAServerEndPoint,
  SecurityPolicy,
  UserTokenPolicy,
  UserTokenType,
} from 'node-opcua';
import { type OpcUaConfig, securityProfiles } from '../../../libs/core/model/opcua-security.ts';
import { offerEndpoints } from '../../../libs/hosts/opcua/internals/offered-endpoints.ts';
import { profileOf, securityOf } from '../../../libs/hosts/opcua/profiles.ts';

/** Server options that make node-opcua describe every profile, for `applyEndpoints` to choose from. */
export const everyProfile = {
  securityModes: [...new Set(securityProfiles.map((profile) => securityOf(profile).securityMode))],
  securityPolicies: [...new Set(securityProfiles.map((profile) => securityOf(profile).securityPolicy))],
};

/** The endpoints that a listener offers change with the generation, without closing the port. */
export function applyEndpoints(listener: OPCUAServerEndPoint, config: OpcUaConfig): void {
  for (const endpoint of offerEndpoints(listener, (each) => allowsEndpoint(config, each))) {
    const open = endpoint.securityMode === MessageSecurityMode.None;
    endpoint.userIdentityTokens = allowsEndpoint(config, endpoint) ? tokenPolicies(config, open) : [];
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
