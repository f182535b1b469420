/** The version of the envelope around every stored record, and of the records in it. */
export const recordFormat = 1;

export function encodeRecord(value: object): Buffer {
  return Buffer.from(JSON.stringify({ format: recordFormat, data: value }));
}

export function decodeRecord<T>(bytes: Uint8Array): T {
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  const record = JSON.parse(text) as { format: number; data: T };
  if (record.format !== recordFormat) {
    throw new Error(`a stored record has format ${record.format}, and this release reads ${recordFormat}: upgrade it`);
  }
  return record.data;
}

/** Makes any name one token of a NATS subject or key: other bytes become `=XX`. */
export function escapeToken(name: string): string {
  return name.replace(/[^\w-]+/gu, (run) => Buffer.from(run).toString('hex').replace(/../g, '=$&'));
}

export function unescapeToken(token: string): string {
  return token.replace(/(=[\da-f]{2})+/g, (run) => Buffer.from(run.replaceAll('=', ''), 'hex').toString());
}
