// PUBLISH packets. The library copies each message into its store, and writes it in pieces, each a WebSocket frame of
// its own. Here a whole window of messages is one buffer and one write.

export interface Message {
  readonly topic: string;
  readonly payload: string | Uint8Array;
  readonly qos: 0 | 1;
  readonly retain: boolean;
  /** MQTT 5's Correlation Data. */
  readonly correlation?: Uint8Array | undefined;
}

/** What the broker has said that it takes. MQTT 3.1.1 says nothing, and gets the protocol's own limits. */
export interface BrokerLimits {
  readonly version: '3.1.1' | '5';
  readonly receiveMaximum: number;
  readonly maximumPacketSize: number;
  readonly maximumQos: 0 | 1;
  readonly retainAvailable: boolean;
}

export const mostPacketBytes = 268_435_455;

const correlationData = 0x09;

export interface Sized {
  readonly message: Message;
  readonly qos: 0 | 1;
  readonly topicBytes: number;
  /** The packet's Remaining Length. */
  readonly remaining: number;
  readonly bytes: number;
}

export function lengthBytes(length: number): number {
  return length < 0x80 ? 1 : length < 0x4000 ? 2 : length < 0x20_0000 ? 3 : 4;
}

function propertyBytes({ correlation }: Message): number {
  return correlation === undefined ? 0 : 3 + correlation.length;
}

export function measure(message: Message, { version, maximumQos }: BrokerLimits): Sized {
  const qos = maximumQos === 0 ? 0 : message.qos;
  const topicBytes = Buffer.byteLength(message.topic);
  const properties = version === '5' ? lengthBytes(propertyBytes(message)) + propertyBytes(message) : 0;
  const remaining = 2 + topicBytes + 2 * qos + properties + Buffer.byteLength(message.payload);
  return { message, qos, topicBytes, remaining, bytes: 1 + lengthBytes(remaining) + remaining };
}

export function writeLength(buffer: Buffer, length: number, start: number): number {
  let [rest, at] = [length, start];
  for (; rest >= 0x80; rest >>>= 7) buffer[at++] = (rest & 0x7f) | 0x80;
  buffer[at] = rest;
  return at + 1;
}

/** Gives the offset after the packet. `id` counts only at QoS 1. */
export function writePublish(buffer: Buffer, start: number, sized: Sized, id: number, limits: BrokerLimits): number {
  const { topic, payload, retain, correlation } = sized.message;
  buffer[start] = 0x30 | (sized.qos << 1) | (retain && limits.retainAvailable ? 1 : 0);
  let at = buffer.writeUInt16BE(sized.topicBytes, writeLength(buffer, sized.remaining, start + 1));
  at += buffer.write(topic, at);
  if (sized.qos === 1) at = buffer.writeUInt16BE(id, at);
  if (limits.version === '5') {
    at = writeLength(buffer, propertyBytes(sized.message), at);
    if (correlation !== undefined) {
      at = buffer.writeUInt16BE(correlation.length, buffer.writeUInt8(correlationData, at));
      buffer.set(correlation, at);
      at += correlation.length;
    }
  }
  if (typeof payload === 'string') buffer.write(payload, at);
  else buffer.set(payload, at);
  return start + sized.bytes;
}
