import { advance, ranSince, type Timeline } from '../../libs/platform/clock/timeline.ts';

/** How long ago an event with this time happened. */
export type AgeOf = (timeMs: number) => number;

const lookMs = 1000;

/**
 * Counts ages across the steps of the clock that this process sees. A step ahead can end the lease too, and the next
 * term then loads times from before it. The gateway's timeline would not do: to it a shutdown is a step as well.
 */
export function watchAges(signal: AbortSignal): AgeOf {
  let timeline: Timeline = [];
  let lookedAt = performance.now();
  const look = (): Timeline => {
    const now = performance.now();
    timeline = advance(timeline, now - lookedAt, Date.now());
    lookedAt = now;
    return timeline;
  };
  look();
  const timer = setInterval(look, lookMs).unref();
  signal.addEventListener('abort', () => clearInterval(timer));
  return (timeMs) => ranSince(look(), timeMs);
}
