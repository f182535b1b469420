import { type Request, type Response, StatusCodes } from 'node-opcua';
import type { Operation } from '../../libs/core/driver-api/driver.ts';
import { Status } from '../../libs/core/values/status.ts';
import type { Outcome } from '../../libs/core/values/value.ts';
import { type Channel, ServiceRefusal } from './channel.ts';

/** Refusals that a server gives before it looks at a request's content. After any other, the outcome is unknown. */
const notDone = new Map([
  [StatusCodes.BadSessionIdInvalid.value, Status.BadNotConnected as number],
  [StatusCodes.BadSessionClosed.value, Status.BadNotConnected],
  [StatusCodes.BadSessionNotActivated.value, Status.BadNotConnected],
  [StatusCodes.BadUserAccessDenied.value, Status.BadUserAccessDenied],
  [StatusCodes.BadServiceUnsupported.value, Status.BadNotSupported],
  [StatusCodes.BadRequestTooLarge.value, Status.BadOutOfRange],
]);

/** Sends a request of one item that changes the device. Gives the item's result, or why nothing was done. */
export async function sendOnce<Result>(
  channel: Channel,
  request: Request,
  expected: new () => Response & { results: Result[] | null },
  operation: Operation,
): Promise<{ readonly result: Result } | Outcome> {
  if (channel.ended.aborted) return { status: Status.BadNotConnected, reason: 'the connection is down' };
  try {
    operation.sendingWrite();
    const [result, ...others] = (await channel.send(request, expected)).results ?? [];
    if (result === undefined || others.length > 0) throw new Error("the server's reply does not cover the request");
    return { result };
  } catch (error) {
    const status = error instanceof ServiceRefusal ? notDone.get(error.status) : undefined;
    if (status === undefined) throw error;
    return { status, reason: (error as ServiceRefusal).message };
  }
}
