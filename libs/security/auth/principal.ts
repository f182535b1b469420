export const writeRoles = ['WriteOperate', 'WriteTune', 'WriteConfigure', 'AlarmAck'] as const;
export const managementRoles = ['Viewer', 'Design', 'Deployment', 'Admin'] as const;
/** What an API key may do with tags. */
export const keyRoles = ['ReadOnly', 'ReadWrite'] as const;

/** No role implies another. */
export const roles = [...writeRoles, ...managementRoles, ...keyRoles] as const;

export type Role = (typeof roles)[number];

/** The part of a plant that may be published: these device groups, and the devices in or below these areas. */
export interface Scope {
  readonly groups: readonly string[];
  readonly areas: readonly string[];
}

export interface Rights {
  readonly roles: readonly Role[];
  /** Narrows the role Deployment. Absent for the whole plant. */
  readonly scope?: Scope | undefined;
}

export interface SiteScoped {
  /** At a centre, the sites where its roles hold, which may be none. Absent for all sites and the centre itself. */
  readonly sites?: readonly string[] | undefined;
}

export interface Grant extends Rights, SiteScoped {
  /** Where the rights come from, for people: `local user anna`, `directory group Operators`. */
  readonly source: string;
}

/** Who is asking, and over what. */
export interface Principal extends Rights {
  readonly name: string;
  readonly kind: 'anonymous' | 'user' | 'certificate' | 'key' | 'script' | 'sink';
  /** For a key: the methods below /api that it may call. `*` is all of them. */
  readonly methods?: readonly string[] | undefined;
  /** What its rights are the sum of. One that names sites counts only in `principalAt`. */
  readonly grants?: readonly Grant[] | undefined;
  readonly via: 'opcua' | 'grpc' | 'management' | 'automation' | 'mqtt' | 'centre';
  /** Whether the channel protects messages from change: OPC UA Sign or SignAndEncrypt, or TLS. */
  readonly signed: boolean;
  /** Set when a console session stands in for the credentials. */
  readonly bySession?: boolean | undefined;
}

/** The anonymous OPC UA user of a plant whose `opcua.anonymous` is `read` or `write`. */
export function anonymousPrincipal(mode: 'read' | 'write', signed: boolean): Principal {
  const granted: Role[] = mode === 'write' ? ['WriteOperate', 'WriteTune', 'WriteConfigure'] : [];
  return { name: 'anonymous', kind: 'anonymous', roles: granted, via: 'opcua', signed };
}
