import type { BucketSpec } from '../../platform/bus/types.ts';

export const apiKeysBucket: BucketSpec = { name: 'api-keys', storage: 'file' };
/** Local users, with the hashes of their passwords. */
export const usersBucket: BucketSpec = { name: 'users', storage: 'file' };
/** The roles of directory groups and of user certificates. */
export const roleMappingsBucket: BucketSpec = { name: 'role-mappings', storage: 'file' };
/** How to reach the LDAP directory. */
export const directoryBucket: BucketSpec = { name: 'directory', storage: 'file' };
