// What a device that is itself a server offers besides its tags.
import type { Outcome } from '../values/value.ts';
import type { UpstreamEvent } from '../wire/gen/tagbridge/v1/driver.ts';

export interface CallOutcome extends Outcome {
  /** In OPC UA's binary encoding. Present when the server answered, whatever the status. */
  readonly response?: Buffer | undefined;
}

/** The fields are those of `AlarmsResponse` in driver.proto. */
export interface UpstreamAlarms extends Outcome {
  readonly events?: UpstreamEvent[];
  readonly complete?: boolean;
}

export function conditionKey({ conditionId, branch = '' }: Pick<UpstreamEvent, 'conditionId' | 'branch'>): string {
  return `${conditionId}\n${branch}`;
}
