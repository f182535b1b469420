/** The Unix epoch in .NET ticks: 100 ns since 0001-01-01 UTC. */
const unixEpochTicks = 621355968000000000n;
const ticksPerMs = 10000n;

export function msToTicks(unixMs: number): bigint {
  return BigInt(Math.round(unixMs)) * ticksPerMs + unixEpochTicks;
}

/** Rounds down to the millisecond. */
export function ticksToMs(ticks: bigint): number {
  return Number(ticks / ticksPerMs - unixEpochTicks / ticksPerMs);
}

const [startOfYear1, startOfYear10000] = [ticksToMs(0n), Date.UTC(10000, 0)];

/** Whether a time lies in the years 1 to 9999, which is all that .NET reads from ticks. Far later ones overflow them. */
export function fitsTicks(unixMs: number): boolean {
  return unixMs >= startOfYear1 && unixMs < startOfYear10000;
}
