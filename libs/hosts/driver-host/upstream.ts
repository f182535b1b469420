import { randomUUID } from 'node:crypto';
import type { DriverTag } from '../../core/driver-api/driver.ts';
import type { CallOutcome, UpstreamAlarms } from '../../core/driver-api/upstream.ts';
import { messageOf, Status } from '../../core/values/status.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import type { Call } from './link.ts';

/** The alarms and the history that a device keeps itself. */
export class Upstream {
  alarms: UpstreamAlarms = { status: Status.BadWaitingForInitialData };
  version: string = randomUUID();
  readonly #run: <T>(call: Call<T>) => Promise<T>;
  readonly #waiting = new Set<() => void>();
  #reading: Promise<unknown> = Promise.resolve();

  constructor(run: <T>(call: Call<T>) => Promise<T>) {
    this.#run = run;
  }

  setAlarms(alarms: UpstreamAlarms): void {
    this.alarms = alarms;
    this.version = randomUUID();
    for (const wake of this.#waiting) wake();
  }

  async changeOfAlarms(limitMs: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#waiting.add(resolve);
    await endsWithin(promise, limitMs);
    this.#waiting.delete(resolve);
  }

  /** One at a time, so that a crowd of reads holds up no scan and no write. `obstacle` says why none may be sent. */
  readHistory(tag: DriverTag, request: Buffer, obstacle: () => string | undefined): Promise<CallOutcome> {
    const read = async (): Promise<CallOutcome> => {
      const reason = obstacle();
      if (reason !== undefined) throw new Error(reason);
      const outcome = await this.#run(async (connection, operation) =>
        connection.readHistory?.(tag, request, operation),
      );
      return outcome ?? { status: Status.BadNotSupported, reason: 'the device keeps no history' };
    };
    const outcome = this.#reading
      .then(read)
      .catch((error) => ({ status: Status.BadNotConnected, reason: messageOf(error) }));
    this.#reading = outcome;
    return outcome;
  }
}
