// node-opcua checks its operation limits once it has decoded a request, and by then has made millions of objects.
import * as opcua from 'node-opcua';
import {
  BinaryStream,
  DataType,
  ReadRequest,
  type StatusCode,
  StatusCodes,
  VARIANT_ARRAY_MASK,
  VARIANT_TYPE_MASK,
  Variant,
} from 'node-opcua';
import { expectInternals } from './check.ts';

expectInternals('bounded-requests', BinaryStream.prototype, { checkArrayLength: ['method/1', '.maxArrayLength'] });
expectInternals('bounded-requests', ReadRequest.prototype, { decode: ['method/1', 'this.requestHeader.decode('] });
expectInternals('bounded-requests', Variant.prototype, { decode: ['method/1'] });

interface Decodable {
  readonly schema: { readonly name: string; readonly fields: readonly { readonly name: string }[] };
  decode(stream: BinaryStream): void;
}

/** All the lists of a request may be this many times as long as one, for those within its items. */
const listsPerItem = 10;
/** The same for the elements of all its array values. */
const elementsPerItem = 20;
/** Tags' arrays that are decoded element by element. Other numbers are taken as a block, and need no bound. */
const elementTypes = new Set([DataType.Boolean, DataType.Int64, DataType.UInt64, DataType.String, DataType.DateTime]);
/** These carry names that the server keeps and logs, and a few certificates. */
const logins = new Set(['CreateSessionRequest', 'ActivateSessionRequest']);
const largestLogin = 2 ** 18;

const refusals = new WeakMap<object, StatusCode>();

/** Set for a request that was decoded only as far as its header. */
export function refusalOf(request: object): StatusCode | undefined {
  return refusals.get(request);
}

/** Stops decoding a request at a list of more than `mostItems`, or at too much in all. Call it once in a process. */
export function boundRequests(mostItems: number, onDecoded: (request: object, bytes: number) => void): void {
  let decoding: { readonly request: object; itemsLeft: number; elementsLeft: number; inArray: boolean } | undefined;
  // Not on the request's stream: a second shape of stream would slow the encoding of every notification.
  const { checkArrayLength } = BinaryStream.prototype;
  BinaryStream.prototype.checkArrayLength = function checkBounded(length): void {
    if (decoding !== undefined) {
      if (decoding.inArray) decoding.elementsLeft -= length;
      else decoding.itemsLeft -= length;
      if ((length > mostItems && !decoding.inArray) || decoding.itemsLeft < 0 || decoding.elementsLeft < 0) {
        refusals.set(decoding.request, StatusCodes.BadTooManyOperations);
        throw new RangeError('the request has too many items');
      }
    }
    checkArrayLength.call(this, length);
  };

  const decodeVariant = Variant.prototype.decode;
  Variant.prototype.decode = function decodeCounted(stream): void {
    // Part 6, 5.2.2.16: the first byte has the type. None of `elementTypes` can hold a list or another value.
    if (decoding !== undefined) decoding.inArray = isArrayOfElements(stream.buffer[stream.length] ?? 0);
    try {
      decodeVariant.call(this, stream);
    } finally {
      if (decoding !== undefined) decoding.inArray = false;
    }
  };

  for (const [name, exported] of Object.entries(opcua)) {
    // The channel answers these itself.
    if (!name.endsWith('Request') || name.endsWith('SecureChannelRequest')) continue;
    const { prototype } = exported as { readonly prototype?: Decodable };
    if (prototype?.schema?.fields[0]?.name !== 'requestHeader') continue;
    const { decode } = prototype;
    prototype.decode = function decodeBounded(stream): void {
      // A request can stand within another, as any structure can.
      if (decoding !== undefined) {
        decode.call(this, stream);
        return;
      }
      const bytes = stream.buffer.length;
      decoding = {
        request: this,
        itemsLeft: listsPerItem * mostItems,
        elementsLeft: elementsPerItem * mostItems,
        inArray: false,
      };
      try {
        decode.call(this, stream);
      } catch (error) {
        if (!refusals.has(this)) throw error;
      } finally {
        decoding = undefined;
      }
      if (logins.has(name) && bytes > largestLogin) refusals.set(this, StatusCodes.BadRequestTooLarge);
      onDecoded(this, bytes);
    };
  }
}

function isArrayOfElements(encoding: number): boolean {
  return (encoding & VARIANT_ARRAY_MASK) !== 0 && elementTypes.has(encoding & VARIANT_TYPE_MASK);
}
