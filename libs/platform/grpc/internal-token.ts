import { hash, timingSafeEqual } from 'node:crypto';
import { Metadata } from '@grpc/grpc-js';
import type { CommonSettings } from '../runtime/common-settings.ts';

const header = 'x-tagbridge-token';

export function requireInternalToken(settings: CommonSettings): string {
  if (settings.internalToken !== undefined) return settings.internalToken;
  throw new Error('set TAGBRIDGE_INTERNAL_TOKEN to the secret that all services of this plant share');
}

export function tokenMetadata(token: string): Metadata {
  const metadata = new Metadata();
  metadata.set(header, token);
  return metadata;
}

export function carriesToken(metadata: Metadata, token: string): boolean {
  const given = String(metadata.get(header)[0] ?? '');
  return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', token, 'buffer'));
}
