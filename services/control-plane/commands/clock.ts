import { type ClockStatus, isoTime } from '../../../libs/data/management/results.ts';
import { describeDoubt } from '../../../libs/platform/clock/plant-clock.ts';
import { confirmClock } from '../clock/keeper.ts';
import { skewedInstances } from '../clock/watch-clocks.ts';
import { command, type Topic, topic } from '../management/command.ts';

export const clockTopic: Topic = topic({ title: 'The clock', uses: ['bus', 'clock', 'status'] }, [
  command({
    name: 'GetClock',
    description:
      "The control plane's `time`, whether it is `trusted`, the `problem` if not, and the instances that are `skewed` from NATS.",
    role: 'Viewer',
    run(_, { plane }): ClockStatus {
      const problem = describeDoubt(plane.clock.doubt()) ?? null;
      return { time: isoTime(Date.now()), trusted: problem === null, problem, skewed: skewedInstances(plane) };
    },
  }),
  command({
    name: 'ConfirmClock',
    description:
      'Says that a clock which jumped is right. The time it skipped, `skippedMs`, then counts as age, and what is too old is deleted.',
    role: 'Admin',
    entity: () => 'clock',
    run: async (_, { plane }) => ({ time: isoTime(Date.now()), skippedMs: Math.round(await confirmClock(plane)) }),
  }),
]);
