// The run on the broken build. It wakes each stage of bugs in turn, and strikes until the checker has caught them all.
import { writeFileSync } from 'node:fs';
import { stageFile, stages } from './bugs.ts';
import { check } from './check/index.ts';
import { now } from './history.ts';
import { linkCards, planSpell, seeded } from './schedule.ts';
import type { Trial } from './trial.ts';

/** It only ends a hunt that has failed. */
const stageMs = 180_000;
export const huntMs = Object.keys(stages).length * stageMs;

const natsFrozen = { atMs: 500, forMs: 7000, kind: 'freeze', target: 'all NATS', uses: 'nats', variant: 0 };

/** Gives the properties whose bugs were not caught. */
export async function hunt(trial: Trial, { seed, folder, say }): Promise<string[]> {
  const { history, administrator } = trial;
  const random = seeded(seed);
  const wake = (stage: string) => writeFileSync(stageFile(folder), stage);

  async function loseNats() {
    await trial.strike([natsFrozen]);
    wake('');
    await trial.recover();
    history.records = await administrator.readRecords();
  }

  /** The gateway never recovers from these bugs, so their stage is the last. */
  async function breakLinks() {
    await trial.strike(planSpell(random, linkCards(history.plant.devices), 1500));
    history.end = await administrator.takeStock(now()).catch(() => history.end);
  }

  const missed = [];
  for (const [stage, bugs] of Object.entries(stages)) {
    const uncaught = new Set(bugs.map(({ property }) => property));
    const from = now();
    say(`the bugs ${stage}: ${[...uncaught].join(', ')}`);
    while (uncaught.size > 0 && now() < from + stageMs) {
      wake(stage);
      await (stage === 'with broken links' ? breakLinks() : loseNats());
      for (const { property, at, detail } of check(await trial.soFar())) {
        if (at > from && uncaught.delete(property)) say(`caught ${property}: ${detail}`);
      }
    }
    missed.push(...uncaught);
  }
  return missed;
}
