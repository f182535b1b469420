import { createHash } from 'node:crypto';
import { gunzip, gunzipSync, gzipSync } from 'node:zlib';

const format = 1;

/** Gzip of `{"format":1,"content":…}`. It takes JSON text, since callers have already made that to hash it. */
export function packBlob(json: string): Uint8Array {
  return gzipSync(`{"format":${format},"content":${json}}`, { level: 1 });
}

export function unpackBlob<T>(bytes: Uint8Array): T {
  const stored = JSON.parse(gunzipSync(bytes).toString()) as { format: number; content: T };
  if (stored.format !== format) {
    throw new Error(`a stored generation has format ${stored.format}, and this Tagbridge reads ${format}: upgrade it`);
  }
  return stored.content;
}

/** Gzip ends with a checksum and a length, so any cut shows. */
export function isWholeBlob(bytes: Uint8Array): Promise<boolean> {
  return new Promise((resolve) => gunzip(bytes, (error) => resolve(bytes.length > 0 && !error)));
}

export function contentId(json: string): string {
  return createHash('sha256').update(json).digest('hex').slice(0, 24);
}
