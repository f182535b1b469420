import { MessageSecurityMode, SecurityPolicy } from 'node-opcua';
import { type SecurityProfile, securityProfiles } from '../../core/model/opcua-security.ts';

export interface ChannelSecurity {
  readonly securityMode: MessageSecurityMode;
  readonly securityPolicy: SecurityPolicy;
}

export function securityOf(profile: SecurityProfile): ChannelSecurity {
  const [policy, mode = 'None'] = profile.split('-');
  return {
    securityMode: MessageSecurityMode[mode as keyof typeof MessageSecurityMode],
    securityPolicy: SecurityPolicy[policy as keyof typeof SecurityPolicy],
  };
}

/** Undefined for the policies that the standard has withdrawn. */
export function profileOf(mode: MessageSecurityMode, policyUri: string | null): SecurityProfile | undefined {
  return securityProfiles.find((profile) => {
    const { securityMode, securityPolicy } = securityOf(profile);
    return securityMode === mode && securityPolicy === policyUri;
  });
}
