import { escapeToken } from '../../platform/bus/encoding.ts';

export const historyRequests = (): string => 'tagbridge.history.requests';
export const historyReplies = (caller: string): string => `tagbridge.history.replies.${escapeToken(caller)}`;
