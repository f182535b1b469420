import { suggest } from '../../../libs/core/text/suggest.ts';
import { longestValue } from '../../../libs/data/automation/execute.ts';
import { askAutomation } from '../../../libs/data/automation/remote.ts';
import { describeFailure, type Failure } from '../../../libs/data/automation/run.ts';
import { type ErrorCode, ManagementError } from '../../../libs/data/management/error.ts';
import { noAutomation, type PlantAutomation, type ScriptConfig } from '../../../libs/plant/model/automation.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import type { Parts } from '../control-plane.ts';

const codes: Readonly<Record<Failure, ErrorCode>> = {
  rejected: 'BAD_REQUEST',
  refused: 'NOT_RUN',
  failed: 'FAILED',
  exhausted: 'FAILED',
  stopped: 'TIMEOUT',
};

/** Beyond the script's wait for a turn and its run, for the way there and back. */
const slackMs = 5000;

export function automationOf({ tags }: Parts<'tags'>): PlantAutomation {
  return tags.generation?.plant.automation ?? noAutomation;
}

export function findScript({ scripts }: PlantAutomation, name: string): ScriptConfig {
  const script = scripts.find((each) => each.name === name);
  if (script !== undefined) return script;
  const mend =
    scripts.length === 0
      ? 'the plant has none'
      : suggest(
          name,
          scripts.map((each) => each.name),
        );
  throw new ManagementError('NOT_FOUND', `there is no script "${name}": ${mend}`);
}

/** Runs a script at most once, and gives what it returned. */
export async function callScript(
  { bus }: Parts<'bus'>,
  { name: caller, signed }: Principal,
  { name, enabled, timeout }: ScriptConfig,
  parameters: unknown,
): Promise<unknown> {
  if (!enabled) throw new ManagementError('FAILED', `${name} is disabled`);
  if (Buffer.byteLength(JSON.stringify(parameters ?? null)) > longestValue) {
    throw new ManagementError('TOO_LARGE', `the parameters are larger than ${longestValue / 2 ** 10} KiB`);
  }
  const result = await askAutomation(bus, 'call', { script: name, parameters, caller, signed }, 2 * timeout + slackMs);
  if (result.outcome === 'ok') return result.value;
  throw new ManagementError(codes[result.outcome], `${name}: ${describeFailure(result)}`);
}
