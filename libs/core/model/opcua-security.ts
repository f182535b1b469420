export const securityProfiles = [
  'None',
  'Basic256Sha256-Sign',
  'Basic256Sha256-SignAndEncrypt',
  'Aes128_Sha256_RsaOaep-Sign',
  'Aes128_Sha256_RsaOaep-SignAndEncrypt',
  'Aes256_Sha256_RsaPss-Sign',
  'Aes256_Sha256_RsaPss-SignAndEncrypt',
] as const;

export type SecurityProfile = (typeof securityProfiles)[number];

export interface OpcUaConfig {
  readonly profiles: readonly SecurityProfile[];
  readonly anonymous: 'none' | 'read' | 'write';
}
