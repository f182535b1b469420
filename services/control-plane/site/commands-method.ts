import { z } from 'zod';
import { wirePrincipal } from '../../../libs/data/link/caller.ts';
import type { LinkMethod } from '../../../libs/data/link/types.ts';

const request = z.object({
  command: z.string(),
  payload: z.unknown(),
  principal: wirePrincipal,
  /** The centre's. */
  version: z.string(),
});

const part = z.object({
  /** In the first part of a command that streams: the role that its caller must keep. */
  streams: z.string().optional(),
  /** The result of a command that does not. */
  value: z.unknown().optional(),
  /** In each later part: the stream's next items. */
  items: z.array(z.unknown()).optional(),
});

export type RoutedRequest = z.infer<typeof request>;
export type AnswerPart = z.infer<typeof part>;

/**
 * Any management command, since the centre need not know whether it streams. The site accepts it at once, so a slow
 * command is told from one that never arrived. The first part comes when the command has its answer.
 */
export const commandMethod: LinkMethod<RoutedRequest, AnswerPart> = { name: 'command', request, reply: part };
