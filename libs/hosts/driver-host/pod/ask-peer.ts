import { connect } from 'node:net';
import type { PeerRequest, PeerResponse } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import { connectMs, type Pod, type Pods } from '../../../data/tag-access/pods.ts';
import { type ServiceError, status } from '../../../platform/grpc/index.ts';

/** One run of a driver pod. */
export interface Peer extends Pod {
  readonly process: string;
}

/**
 * `gone` when its port is closed, or another process answers there. `silent` says nothing: the pod may be frozen, or
 * either of the two cut off.
 */
export type PeerAnswer =
  ({ readonly is: 'there' } & Omit<PeerResponse, 'process'>) | { readonly is: 'gone' | 'silent' };

const answerMs = 1000;

export async function askPeer(pods: Pods, peer: Peer, asked: Partial<PeerRequest> = {}): Promise<PeerAnswer> {
  const request = { taken: [], listsOwned: false, holdMs: 0, ...asked };
  try {
    const { process, ...said } = await pods.call<PeerResponse>(peer, request.holdMs + answerMs, (client, rest) =>
      client.peer(request, ...rest),
    );
    return process === peer.process ? { is: 'there', ...said } : { is: 'gone' };
  } catch (error) {
    const { code } = ((error as Error).cause ?? {}) as Partial<ServiceError>;
    if (code === status.UNIMPLEMENTED) return { is: 'there', owned: [], leased: false, mayRejoin: false };
    if (code === status.DEADLINE_EXCEEDED) return { is: 'silent' };
    return { is: code === status.UNAUTHENTICATED || (await isRefused(peer.grpc)) ? 'gone' : 'silent' };
  }
}

/** gRPC gives one code for a closed port and for a lost route, and only the first speaks of the other side. */
function isRefused(address: string): Promise<boolean> {
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(address) ?? [];
  if (host === undefined) return Promise.resolve(false);
  return new Promise((resolve) => {
    const socket = connect({ host, port: Number(port), timeout: connectMs });
    const end = (error?: NodeJS.ErrnoException): void => {
      socket.destroy();
      resolve(error?.code === 'ECONNREFUSED');
    };
    socket.once('connect', end).once('timeout', end).on('error', end);
  });
}
