import {
  DataType,
  DataValue,
  encodeBoolean,
  encodeByte,
  encodeDateTime,
  encodeDouble,
  encodeFloat,
  encodeInt16,
  encodeInt32,
  encodeSByte,
  encodeUInt16,
  encodeUInt32,
  MonitoredItemNotification,
  Subscription,
} from 'node-opcua';
import { expectInternals } from './check.ts';

type Stream = Parameters<MonitoredItemNotification['encode']>[0];

const encoders: Readonly<Partial<Record<DataType, (value: never, stream: Stream) => void>>> = {
  [DataType.Boolean]: encodeBoolean,
  [DataType.SByte]: encodeSByte,
  [DataType.Byte]: encodeByte,
  [DataType.Int16]: encodeInt16,
  [DataType.UInt16]: encodeUInt16,
  [DataType.Int32]: encodeInt32,
  [DataType.UInt32]: encodeUInt32,
  [DataType.Float]: encodeFloat,
  [DataType.Double]: encodeDouble,
};

/** Bits of a DataValue's encoding mask (Part 6, 5.2.2.17). A Good status is left out. */
const [hasValue, hasSourceTime, hasServerTime] = [0x01, 0x04, 0x08];
/** The client's handle, the mask, the type, a Double and two times. */
const largestSize = 4 + 1 + 1 + 8 + 2 * 8;

/** Whether a ScalarNotification can carry values of this type. */
export function isPlainScalar(dataType: DataType): boolean {
  return encoders[dataType] !== undefined;
}

/**
 * A Good number or boolean on its way to a client, as nearly all changes are. node-opcua's own notification takes six
 * objects to make and is encoded twice, once to learn its size. This is one object, until someone asks for its `value`.
 */
export class ScalarNotification {
  readonly clientHandle: number;
  readonly #dataType: DataType;
  readonly #scalar: number | boolean;
  readonly #sourceTime: Date | null;
  readonly #serverTime: Date | null;
  #whole: DataValue | undefined;

  constructor(handle: number, type: DataType, scalar: number | boolean, source: Date | null, server: Date | null) {
    this.clientHandle = handle;
    this.#dataType = type;
    this.#scalar = scalar;
    this.#sourceTime = source;
    this.#serverTime = server;
  }

  /** What is changed in it, such as the overflow bit, is sent. */
  get value(): DataValue {
    this.#whole ??= new DataValue({
      value: { dataType: this.#dataType, value: this.#scalar },
      sourceTimestamp: this.#sourceTime,
      serverTimestamp: this.#serverTime,
    });
    return this.#whole;
  }

  set value(whole: DataValue) {
    this.#whole = whole;
  }

  /** At least its size, which is all that filling a message needs. */
  binaryStoreSize(): number {
    return this.#whole === undefined ? largestSize : 4 + this.#whole.binaryStoreSize();
  }

  encode(stream: Stream): void {
    stream.writeUInt32(this.clientHandle);
    if (this.#whole !== undefined) {
      this.#whole.encode(stream);
      return;
    }
    stream.writeUInt8(hasValue | (this.#sourceTime ? hasSourceTime : 0) | (this.#serverTime ? hasServerTime : 0));
    stream.writeUInt8(this.#dataType);
    encoders[this.#dataType]?.(this.#scalar as never, stream);
    if (this.#sourceTime) encodeDateTime(this.#sourceTime, stream);
    if (this.#serverTime) encodeDateTime(this.#serverTime, stream);
  }
}

// node-opcua sorts notifications by `instanceof`. `extends` would run the constructor that this class is there to avoid.
Object.setPrototypeOf(ScalarNotification.prototype, MonitoredItemNotification.prototype);
expectInternals('scalar-notification', Subscription.prototype, {
  _degradeIfUndeliverable: ['method/1', 'instanceof MonitoredItemNotification', '.binaryStoreSize()'],
});
