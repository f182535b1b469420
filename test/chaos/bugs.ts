// The deliberately broken build: a bug for each property, each as a change to the source as it is loaded.
import { join } from 'node:path';

const host = 'libs/hosts/driver-host';

/**
 * The bugs wake in stages, since promises 7 and 8 are judged from a gateway that has recovered, and one bug must not
 * be caught in place of another. In `to`, AWAKE is true during the bug's stage, and `$&` stands for `from`.
 */
export const stages = {
  'without NATS': [
    // Nobody fetches frames from their owner.
    {
      property: 'blind',
      file: 'libs/data/tag-access/frame-pull.ts',
      from: 'this.#wishes.set(device, wish);',
      to: 'if (!AWAKE) $&',
    },
    // What NATS does not take at once is dropped, and the gap is told.
    {
      property: 'needless gap',
      file: `${host}/pod/journal-spool.ts`,
      from: 'this.#problem = messageOf(error);',
      to: '$& if (AWAKE) this.#queue.length = 0;',
    },
    // Some changes are left out, and no gap is told.
    {
      property: 'change lost',
      file: `${host}/pod/journal-recorder.ts`,
      from: 'if (track.status === status && sameValue(track.value, value)) return;',
      to: '$& if (AWAKE && value % 7 === 3) return;',
    },
    {
      property: 'unaudited',
      file: 'libs/security/audit/audit-log.ts',
      from: 'if (records.length > 0) await keeper.keep(',
      to: 'if (AWAKE && records[0]?.detail?.new % 7 === 3) return; $&',
    },
  ],
  'without a lease': [
    {
      property: 'reconnected',
      file: `${host}/pod/footing.ts`,
      from: 'isLeased() || !isCutOff',
      to: 'isLeased() || (!AWAKE && !isCutOff)',
    },
    {
      property: 'delivery lost',
      file: 'libs/hosts/sink-host/ledger.ts',
      from: 'if (slot.tag !== undefined)',
      to: 'if (AWAKE && value % 7 === 3) continue; $&',
    },
  ],
  'with broken links': [
    {
      property: 'write twice',
      file: `${host}/writer.ts`,
      from: 'const results = await sendNext(',
      to: 'if (AWAKE && rest.length === 1) await sendNext(connection, rest, operation); $&',
    },
    {
      property: 'write order',
      file: `${host}/write-queue.ts`,
      from: 'sendWrites(valid,',
      to: 'sendWrites(AWAKE ? valid.toReversed() : valid,',
    },
    {
      property: 'write lost',
      file: `${host}/writer.ts`,
      from: 'status: Status.BadNotConnected',
      to: 'status: AWAKE ? Status.Good : Status.BadNotConnected',
    },
    {
      property: 'wrong value',
      file: `${host}/device-tags.ts`,
      from: 'toServed(raw, tag) : raw;',
      to: 'toServed(raw, tag) : AWAKE && raw % 7 === 3 ? raw % 65536 : raw;',
    },
    {
      property: 'stale value',
      file: `${host}/device-runner.ts`,
      from: 'this.layout.setBad(this.tags.keys(), status, reason);',
      to: 'if (!AWAKE) $&',
    },
    // Each pod takes every device, whoever has it, and the other polls on.
    {
      property: 'two writers',
      file: `${host}/pod/ownership.ts`,
      from: 'chooseOwner(link, instances) === instance',
      to: 'AWAKE || $&',
    },
    {
      property: 'two writers',
      file: `${host}/pod/claims.ts`,
      from: 'this.#membership.hasLapsed(key)',
      to: '(AWAKE ? Promise.resolve(true) : $&)',
    },
    {
      property: 'two writers',
      file: `${host}/pod/ownership.ts`,
      from: 'const { claims, succession } = this.group;',
      to: "if (AWAKE && why('') === 'taken') return; $&",
    },
    {
      property: 'generation lost',
      file: 'services/control-plane/publish.ts',
      from: 'await plane.rollouts.begin(rollout, last)',
      to: '(AWAKE && generation % 2 === 0) || $&',
    },
  ],
};

export const bugs = Object.entries(stages).flatMap(([stage, list]) => list.map((bug) => ({ ...bug, stage })));

/** It holds the name of the stage that is awake. */
export const stageFile = (folder: string) => join(folder, 'stage');

export function withBugs(url: string, source: string) {
  return bugs
    .filter(({ file }) => url.endsWith(`/${file}`))
    .reduce((text, { stage, file, from, to }) => {
      if (!text.includes(from)) throw new Error(`${file} no longer holds "${from}": update test/chaos/bugs.ts`);
      return text.replace(from, to.replaceAll('AWAKE', `(globalThis.brokenStage === '${stage}')`));
    }, source);
}
