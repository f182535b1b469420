import type { ClockStatus } from '../../../libs/data/management/results.ts';
import { dayMs } from '../../../libs/platform/bus/layout.ts';
import { printJson } from '../output.ts';
import { send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function show(options: GatewayOptions): Promise<void> {
  const status = await send<ClockStatus>(options, 'GetClock');
  if (options.json) return printJson(status);
  console.log(
    status.trusted ? `The clock shows ${status.time} and is trusted.` : `The clock is wrong: ${status.problem}.`,
  );
  for (const { instance, aheadMs } of status.skewed) {
    console.log(
      `${instance} is ${Math.round(Math.abs(aheadMs) / 1000)} s ${aheadMs > 0 ? 'ahead of' : 'behind'} NATS.`,
    );
  }
}

export async function confirm(options: GatewayOptions): Promise<void> {
  const result = await send<{ time: string; skippedMs: number }>(options, 'ConfirmClock');
  if (options.json) return printJson(result);
  const aged = result.skippedMs > 0 ? ` Earlier records are ${Math.round(result.skippedMs / dayMs)} days older.` : '';
  console.log(`The clock shows ${result.time} and is trusted.${aged}`);
}
