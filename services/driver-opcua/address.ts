import { TagProblem } from '../../libs/core/driver-api/definition.ts';

/** A NodeId in the standard's text form, with its namespace by index or by URI. */
export interface NodeAddress {
  readonly namespace: number | string;
  readonly kind: 'i' | 's' | 'g' | 'b';
  readonly id: string;
}

const pattern = /^(?:ns=(\d+);|nsu=([^;]+);)?([isgb])=(.+)$/s;

const identifiers = {
  i: { fits: (id: string) => /^\d+$/.test(id) && Number(id) < 2 ** 32, what: 'a number from 0 to 4294967295' },
  s: { fits: (id: string) => id.length <= 4096, what: 'at most 4096 characters' },
  g: { fits: (id: string) => /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id), what: 'a GUID' },
  b: { fits: (id: string) => Buffer.from(id, 'base64').toString('base64') === id, what: 'padded base64' },
};

export function parseAddress(text: string): NodeAddress {
  const [, index = '0', uri, letter, id = ''] = pattern.exec(text) ?? [];
  if (letter === undefined) {
    throw new TagProblem('address', `"${text}" is not a NodeId: write it as nsu=<uri>;s=Name or ns=3;i=1001`);
  }
  const kind = letter as NodeAddress['kind'];
  if (Number(index) > 65535) throw new TagProblem('address', `the namespace index ${index} is over 65535`);
  if (!identifiers[kind].fits(id)) {
    throw new TagProblem('address', `what follows "${kind}=" must be ${identifiers[kind].what}, not "${id}"`);
  }
  // Only these two characters are escaped in a URI; any other % belongs to it.
  const namespace = uri?.replace(/%3B|%25/gi, decodeURIComponent) ?? Number(index);
  return { namespace, kind, id };
}

export function formatAddress({ namespace, kind, id }: NodeAddress): string {
  if (typeof namespace === 'string') return `nsu=${namespace.replace(/[;%]/g, encodeURIComponent)};${kind}=${id}`;
  return namespace === 0 ? `${kind}=${id}` : `ns=${namespace};${kind}=${id}`;
}
