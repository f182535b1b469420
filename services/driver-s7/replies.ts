// Checks that a frame is exactly the answer to a job. nodes7 sees only those that are: on others it throws, takes
// bytes from the wrong place, or starts to reconnect.
import { messageOf } from '../../libs/core/values/status.ts';
import type { Item } from './address.ts';
import { tpdu } from './framing.ts';
import { dataKinds, functions, itemsOf, kinds, type Message, parseMessage, returnCodes } from './messages.ts';

/** The CPU turned down a whole job, and did none of it. */
export class JobRefusal extends Error {
  override readonly name = 'JobRefusal';
  readonly code: number;

  constructor(code: number) {
    super(`S7 error 0x${code.toString(16).padStart(4, '0')}`);
    this.code = code;
  }
}

export interface ItemAnswer {
  readonly item: Item;
  readonly code: number;
}

/** Less would hold no DTL. */
const minPduSize = 64;

export function checkConnectConfirm(frame: Buffer): void {
  if (frame[5] !== tpdu.connectConfirm) throw new Error('the device turned the connection down');
  if (frame.length < 22 || frame[4] !== frame.length - 5) throw new Error('the device sent a malformed confirmation');
}

export function checkSetUpReply(request: Buffer, frame: Buffer): void {
  checked(request, frame, (_job, { parameters, data }) => {
    if (parameters.length !== 8 || data.length > 0) throw new Error('it has the wrong size');
    const pduSize = parameters.readInt16BE(6);
    if (pduSize < minPduSize) throw new Error(`it allows messages of ${pduSize} bytes`);
  });
}

/** The return code of each item of a read or write. Mends in `frame` what nodes7 would misread. */
export function checkItemsReply(request: Buffer, frame: Buffer): ItemAnswer[] {
  return checked(request, frame, (job, { parameters, data }) => {
    const items = itemsOf(job);
    if (parameters.length !== 2 || parameters[1] !== items.length) throw new Error('it has another number of items');
    if (job.parameters[0] === functions.read) return checkData(items, data);
    if (data.length !== items.length) throw new Error('it has the wrong size');
    return items.map((item, index) => ({ item, code: data.readUInt8(index) }));
  });
}

function checked<T>(request: Buffer, frame: Buffer, check: (job: Message, reply: Message) => T): T {
  const job = parseMessage(request);
  try {
    const reply = parseMessage(frame);
    if (reply.reference !== job.reference) throw new Error('it belongs to another request');
    if (reply.error !== 0) throw new JobRefusal(reply.error);
    if (reply.kind !== kinds.reply || reply.parameters[0] !== job.parameters[0]) {
      throw new Error('it is of another function');
    }
    return check(job, reply);
  } catch (cause) {
    if (cause instanceof JobRefusal) throw cause;
    throw new Error(`the device sent a wrong reply: ${messageOf(cause)}`, { cause });
  }
}

function checkData(items: readonly Item[], data: Buffer): ItemAnswer[] {
  let end = 0;
  const answers = items.map((item) => {
    const at = end + (end % 2);
    if (at + 4 > data.length) throw new Error('it is too short');
    const code = data.readUInt8(at);
    end = at + 4;
    if (code !== returnCodes.success) {
      // A refused item has no data, yet may state a length. nodes7 would skip that much and lose the items after it.
      data.writeUInt16BE(0, at + 2);
    } else if (data[at + 1] === dataKinds.bytes && data.readUInt16BE(at + 2) === item.size * 8) {
      end += item.size;
    } else {
      throw new Error('an item has the wrong type or size');
    }
    return { item, code };
  });
  if (data.length !== end && data.length !== end + (end % 2)) throw new Error('it has the wrong size');
  return answers;
}
