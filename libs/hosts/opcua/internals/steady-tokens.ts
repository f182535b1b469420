// node-opcua ends a secure channel's keys by the wall clock, so a step ahead would break every signed or encrypted
// channel, of clients and servers alike. Importing this file has their lifetime counted on the monotonic clock.
import { TokenStack } from 'node-opcua';
import { expectInternals } from './check.ts';

type Pushed = Parameters<TokenStack['pushNewToken']>;

interface Held {
  readonly token: Pushed[0];
  readonly keys: Pushed[1];
  readonly until: number;
}

expectInternals('steady-tokens', TokenStack.prototype, {
  constructor: ['method/1', 'this.getTokenDerivedKeys('],
  getToken: ['method/1', '.tokenId'],
  pushNewToken: ['method/2', 'deadline:'],
  getTokenDerivedKeys: ['method/1'],
  getLatestTokenDerivedKeys: ['method/0', 'tokenId:', 'derivedKeys:'],
} as const);

/** Part 4 has a token accepted for a quarter longer than its lifetime. */
const grace = 1.25;
const stacks = new WeakMap<TokenStack, Held[]>();
const liveOf = (stack: TokenStack): Held[] =>
  (stacks.get(stack) ?? []).filter(({ until }) => until >= performance.now());

Object.assign(TokenStack.prototype, {
  pushNewToken(this: TokenStack, token, keys) {
    stacks.set(this, [...liveOf(this), { token, keys, until: performance.now() + token.revisedLifetime * grace }]);
  },
  getToken(this: TokenStack, id) {
    return stacks.get(this)?.find(({ token }) => token.tokenId === id)?.token ?? null;
  },
  getTokenDerivedKeys(this: TokenStack, id) {
    return liveOf(this).find(({ token }) => token.tokenId === id)?.keys ?? null;
  },
  getLatestTokenDerivedKeys(this: TokenStack) {
    const held = liveOf(this).findLast(({ keys }) => keys);
    return held?.keys ? { tokenId: held.token.tokenId, derivedKeys: held.keys } : null;
  },
} satisfies Partial<TokenStack>);
