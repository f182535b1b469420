import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import type { ClusterEvent } from '../cluster.ts';
import { type Api, ApiError } from './api.ts';
import type { KubernetesConfig } from './config.ts';

const mostWaiting = 100;
const longestMessage = 1000;
const retryMs = 2000;
/** An API server that has just started forbids everything, until it has read the roles. */
const mostRefusals = 15;

/** Sends Events about the release's ConfigMap in order, and keeps them through an outage of the API server. */
export function createEventSender(
  api: Api,
  { owner, namespace }: KubernetesConfig,
  { instance, log, signal }: ServiceContext,
): (event: ClusterEvent) => void {
  const waiting: (ClusterEvent & { readonly at: Date })[] = [];

  async function send({ type, reason, message, at }: (typeof waiting)[number]): Promise<void> {
    const event = {
      apiVersion: 'v1',
      kind: 'Event',
      metadata: { generateName: `${owner.name}-`, namespace },
      involvedObject: { apiVersion: 'v1', ...owner, namespace, uid: await api.ownerUid() },
      type,
      reason,
      message: message.length > longestMessage ? `${message.slice(0, longestMessage)}…` : message,
      source: { component: 'tagbridge', host: instance },
      firstTimestamp: at,
      lastTimestamp: at,
      count: 1,
    };
    await api.create(event);
  }

  async function drain(): Promise<void> {
    let refusals = 0;
    for (let next = waiting[0]; next !== undefined && !signal.aborted; next = waiting[0]) {
      try {
        await send(next);
        waiting.shift();
        refusals = 0;
      } catch (err) {
        if (err instanceof ApiError && err.refused && (err.status !== 403 || ++refusals === mostRefusals)) {
          refusals = 0;
          log.warn({ event: waiting.shift() }, `Kubernetes refused an Event: ${err.message}`);
        } else await sleep(retryMs, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  return (event) => {
    if (waiting.length === mostWaiting) waiting.splice(1, 1);
    if (waiting.push({ ...event, at: new Date() }) === 1) void drain();
  };
}
