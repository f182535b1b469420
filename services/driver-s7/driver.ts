import type {
  BlockReply,
  Connection,
  Driver,
  DriverTag,
  DriverWrite,
  Operation,
  ReadRequest,
  Slot,
} from '../../libs/core/driver-api/driver.ts';
import { ifStatusError, Status, StatusError } from '../../libs/core/values/status.ts';
import { type Outcome, outcomeOf, type TagValue } from '../../libs/core/values/value.ts';
import type { Item } from './address.ts';
import { decodeTag, encodeTag, type Patch } from './codec.ts';
import { fitsOneWrite, maxReadSize, maxWriteSize } from './limits.ts';
import { partsOf, planReads, type ReadLimits, type S7Block } from './planner.ts';
import { hasHeader } from './plc-types.ts';
import type { S7Point } from './point.ts';
import type { S7Settings } from './settings.ts';
import { checkCapacity, headerSize, usedSize } from './text-codec.ts';
import { Transport } from './transport.ts';

type Call = Operation<S7Settings>;

const firstFlagByte: Item = { area: 'M', db: 0, start: 0, size: 1 };
const maxPasses = 4;

export const driver: Driver<S7Settings, S7Point> = {
  async open(operation, events): Promise<S7Connection> {
    const transport = await Transport.open(operation, (reason) => events.closed(reason));
    const { maxItems, maxGap } = operation.device.settings;
    return new S7Connection(transport, { pduSize: transport.pduSize, maxItems, maxGap });
  },
};

class S7Connection implements Connection<S7Settings, S7Point, S7Block> {
  readonly #transport: Transport;
  readonly #limits: ReadLimits;

  constructor(transport: Transport, limits: ReadLimits) {
    this.#transport = transport;
    this.#limits = limits;
  }

  plan(groups: readonly (readonly DriverTag<S7Point>[])[]): ReadRequest<S7Block>[] {
    return planReads(groups, this.#limits);
  }

  async read({ blocks }: ReadRequest<S7Block>, operation: Call): Promise<BlockReply[]> {
    const [first] = blocks;
    if (first?.slots[0] !== undefined && first.size > maxReadSize(this.#limits)) {
      return [await this.#readLarge(first.slots[0].tag, partsOf(first, this.#limits), operation)];
    }
    return this.#transport.read(blocks, operation);
  }

  decode(slot: Slot<S7Point>, bytes: Buffer): TagValue {
    return decodeTag(slot.tag, bytes, slot.offset);
  }

  /** One write a message: nodes7 sorts the items of a message by address, which would change their order. */
  async write([write]: readonly DriverWrite<S7Point>[], operation: Call): Promise<Outcome[]> {
    if (write === undefined) return [];
    const patches = await this.#prepare(write, operation).catch(ifStatusError);
    if (patches instanceof StatusError) return [outcomeOf(patches)];
    const refusals = await this.#transport.write(patches, operation);
    const refusal = refusals.find((each) => each !== undefined);
    if (refusal === undefined) return [{ status: Status.Good }];
    const partly = refusals.includes(undefined) ? 'only part of the array was written, as ' : '';
    return [{ status: refusal.status, reason: partly + refusal.message }];
  }

  /** The refusal of an item shows the CPU alive as well as data does. One without PUT/GET refuses the whole job. */
  async ping(operation: Call): Promise<void> {
    await this.#transport.read([firstFlagByte], operation);
  }

  async close(): Promise<void> {
    this.#transport.close();
  }

  /** Throws a StatusError for a write that must not be sent. */
  async #prepare({ tag, value, firstElement }: DriverWrite<S7Point>, operation: Call): Promise<Patch[]> {
    const patches = encodeTag(tag, value, firstElement);
    if (!fitsOneWrite(patches, this.#limits)) {
      const room = `${maxWriteSize(this.#limits)} bytes, and fewer where bits go singly`;
      const advice = tag.count === undefined ? 'shorten the value' : 'write an index range at a time';
      throw new StatusError(Status.BadOutOfRange, `one write to this CPU holds ${room}: ${advice}`);
    }
    if (hasHeader(tag.point.plcType)) {
      const header = await this.#readOne({ ...tag.point, size: headerSize(tag) }, operation);
      if (header instanceof StatusError) throw header;
      checkCapacity(tag, header);
    }
    return patches;
  }

  /** A value that spans messages could be put together from two moments, so it counts once two passes agree. */
  async #readLarge(tag: DriverTag<S7Point>, parts: readonly Item[], operation: Call): Promise<BlockReply> {
    const isString = tag.count === undefined && hasHeader(tag.point.plcType);
    let previous: Buffer | undefined;
    for (let pass = 0; pass < maxPasses; pass++) {
      const pieces: Buffer[] = [];
      let missing = tag.point.size;
      for (const part of parts) {
        const piece = await this.#readOne(part, operation);
        if (piece instanceof StatusError) return piece;
        if (pieces.push(piece) === 1 && isString) missing = usedSize(tag, piece);
        missing -= piece.length;
        if (missing <= 0) break;
      }
      const bytes = Buffer.concat(pieces, tag.point.size);
      const isCut = pieces.length > 1 && tag.point.stride > maxReadSize(this.#limits);
      if (!isCut || previous?.equals(bytes)) return bytes;
      previous = bytes;
    }
    return new StatusError(Status.BadCommunicationError, 'the value spans several messages, and changes between them');
  }

  async #readOne(item: Item, operation: Call): Promise<Buffer | StatusError> {
    const [reply] = await this.#transport.read([item], operation);
    if (reply === undefined) throw new Error('the reply does not cover the request');
    return reply;
  }
}
