import { setTimeout as sleep } from 'node:timers/promises';
import { managementRoles, type Principal } from '../../../libs/security/auth/principal.ts';
import type { Parts } from '../control-plane.ts';
import { compile } from '../plants.ts';
import { publish } from '../publish.ts';
import { noDefinitions } from './no-definitions.ts';

const pollMs = 500;
const principal: Principal = { name: 'centre', kind: 'key', roles: managementRoles, via: 'management', signed: true };

/** A facade serves nothing before the first generation, so a centre that is given none publishes an empty one. */
export async function publishFirstGeneration(
  plane: Parts<'context' | 'generations' | 'rollouts' | 'externalIds' | 'leadership' | 'workshop' | 'cluster'>,
): Promise<void> {
  const { signal, log } = plane.context;
  const { note, ...source } = noDefinitions;
  do {
    try {
      if ((await plane.generations.target())?.live !== undefined) return;
      if (!plane.leadership.active || (await plane.rollouts.latest())?.value.finished === false) continue;
      await publish(plane, {
        principal,
        note,
        force: false,
        build: (live) => (live ? Promise.reject(new Error('another came first')) : compile(plane, source)),
      });
    } catch (err) {
      if (!signal.aborted) log.warn({ err }, 'the first generation is not published');
    }
  } while (await sleep(pollMs, true, { signal }).catch(() => false));
}
