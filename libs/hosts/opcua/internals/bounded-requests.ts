// node-opcua checks its operation limits once it has decoded a request, and by then has made millions of objects.
import * as opcua from 'node-opcua';
import { BinaryStream, ReadRequest, type StatusCode, StatusCodes } from 'node-opcua';
import { expectInternals } from './check.ts';

expectInternals('bounded-requests', BinaryStream.prototype, { checkArrayLength: ['method/1', '.maxArrayLength'] });
expectInternals('bounded-requests', ReadRequest.prototype, { decode: ['method/1', 'this.requestHeader.decode('] });

interface Decodable {
  readonly schema: { readonly name: string; readonly fields: readonly { readonly name: string }[] };
  decode(stream: BinaryStream): void;
}

/** All the lists of a request may be this many times as long as one, for those within its items. */
const listsPerItem = 10;
/** These carry names that the server keeps and logs, and a few certificates. */
const logins = new Set(['CreateSessionRequest', 'ActivateSessionRequest']);
const largestLogin = 2 ** 18;

const refusals = new WeakMap<object, StatusCode>();

/** Set for a request that was decoded only as far as its header. */
export function refusalOf(request: object): StatusCode | undefined {
  return refusals.get(request);
}

/** Stops decoding a request at the first list of more than `mostItems`. Call it once in a process. */
export function boundRequests(mostItems: number, onDecoded: (request: object, bytes: number) => void): void {
  let decoding: { readonly request: object; left: number } | undefined;
  // Not on the request's stream: a second shape of stream would slow the encoding of every notification.
  const { checkArrayLength } = BinaryStream.prototype;
  BinaryStream.prototype.checkArrayLength = function checkBounded(length): void {
    if (decoding !== undefined) {
      decoding.left -= length;
      if (length > mostItems || decoding.left < 0) {
        refusals.set(decoding.request, StatusCodes.BadTooManyOperations);
        throw new RangeError('the request has too many items');
      }
    }
    checkArrayLength.call(this, length);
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
      decoding = { request: this, left: listsPerItem * mostItems };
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
