import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Listed } from './command.ts';

export const envelope = z.strictObject({
  command: z.string(),
  site: z.unknown().optional(),
  payload: z.unknown().optional(),
});

export type Envelope = z.infer<typeof envelope>;

/**
 * The site that is to run a request, and the payload without it. A `site` that names none is refused, or a script's
 * empty variable would run the command here.
 */
export function destinationOf(
  { site: beside, payload = {} }: Envelope,
  command: Listed | undefined,
): { site: string | undefined; payload: unknown } {
  const isInside = typeof payload === 'object' && payload !== null && 'site' in payload && !takesSite(command);
  if (!isInside) return { site: beside === undefined ? undefined : checked(beside), payload: payload ?? {} };
  const { site, ...rest } = payload;
  if (beside !== undefined && beside !== site)
    throw new ManagementError('BAD_REQUEST', 'the request names one site, and its payload another');
  return { site: checked(site), payload: rest };
}

function takesSite(command: Listed | undefined): boolean {
  return command?.payload instanceof z.ZodObject && 'site' in command.payload.shape;
}

function checked(site: unknown): string {
  if (typeof site === 'string' && site.length > 0 && site.length <= 256) return site;
  throw new ManagementError('BAD_REQUEST', '"site" must be the name of one site: "tagbridge sites list" lists them');
}
