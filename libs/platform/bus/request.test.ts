import assert from 'node:assert/strict';

import { after, describe, test } from 'node:test';
import { z } from 'zod';
import { startNats } from '../../../test/support/nats.ts';
import { createLogger } from '../runtime/log.ts';
import { ask, askEach, RequestError, serveRequests } from './request.ts';

const { bus, stop } = await startNats();
after(stop);
const log = createLogger('test', 'silent');
const never = () => new Promise(() => {});
let channels = 0;

function channelOf(keys = {}) {
  const name = `test.${++channels}`;
  return {
    requests: () => `${name}.requests`,
    replies: (caller) => `${name}.replies.${caller}`,
    request: z.object({ n: z.number(), text: z.string().optional() }),
    reply: z.object({ twice: z.number() }),
    timeoutMs: 20_000,
    findServer: async () => 'a',
    absent: 'nobody is there',
    silent: 'nobody answered',
    ...keys,
  };
}

/** Gives the requests that it was asked. */
function serve(channel, answer = async ({ n }) => ({ twice: 2 * n }), instance = 'a') {
  const asked = [];
  const leadership = channel.repeats ? undefined : { instance, active: true };
  serveRequests({ bus, log, leadership }, channel, (request) => asked.push(request.n) && answer(request));
  return asked;
}

describe('a request', { concurrency: true }, () => {
  test('goes in order to the instance that was found, and to no other', async () => {
    const channel = channelOf();
    const asked = [serve(channel), serve(channel, undefined, 'b')];
    const replies = await Promise.all(askEach(bus, channel, [{ n: 1 }, { n: 2 }, { n: 3 }]));
    assert.deepEqual(
      [replies.map(({ twice }) => twice), asked],
      [
        [2, 4, 6],
        [[1, 2, 3], []],
      ],
    );
  });

  test('is not run when it breaks the schema, is too large, or has nobody to go to', async () => {
    const channel = channelOf();
    const asked = serve(channel);
    await assert.rejects(ask(bus, channel, { n: 'one' }), { code: 'BAD_REQUEST', message: /expected number/ });
    await assert.rejects(ask(bus, channel, { n: 1, text: 'x'.repeat(bus.maxPayload) }), { code: 'BAD_REQUEST' });
    const nobody = { ...channel, findServer: async () => undefined };
    await assert.rejects(ask(bus, nobody, { n: 1 }), { code: 'NOT_RUN', message: 'nobody is there' });
    await ask(bus, channel, { n: 9 });
    assert.deepEqual(asked, [9]);
  });

  test("keeps a refusal's code, and has an unknown outcome after any other failure", async () => {
    const cases = [
      [
        () => Promise.reject(new RequestError('NOT_FOUND', 'no such', 7)),
        { code: 'NOT_FOUND', message: 'no such', status: 7 },
      ],
      [() => Promise.reject(new Error('half done')), { code: 'TIMEOUT', message: 'half done' }],
      [() => Promise.reject(new Error('x'.repeat(bus.maxPayload))), { code: 'TIMEOUT', message: /^x+$/ }],
      [async () => ({ twice: 'two' }), { code: 'TIMEOUT', message: /makes no sense/ }],
      [async () => ({ twice: 'x'.repeat(bus.maxPayload) }), { code: 'TIMEOUT', message: /too large/ }],
    ];
    for (const [answer, error] of cases) {
      const channel = channelOf();
      serve(channel, answer);
      await assert.rejects(ask(bus, channel, { n: 1 }), error);
    }
  });

  test('is sent once, and ends at its deadline', async () => {
    const channel = channelOf({ timeoutMs: 2500 });
    let sent = 0;
    bus.subscribe(channel.requests(), () => sent++);
    await assert.rejects(ask(bus, channel, { n: 1 }), { code: 'TIMEOUT', message: 'nobody answered' });
    assert.equal(sent, 1);
  });

  test('is given up when its server is replaced, and not sent to the successor', async () => {
    const leaders = ['a'];
    const channel = channelOf({ timeoutMs: 2 ** 30, findServer: async () => leaders.shift() ?? 'b' });
    const asked = [serve(channel, never), serve(channel, undefined, 'b')];
    await assert.rejects(ask(bus, channel, { n: 1 }), { code: 'TIMEOUT' });
    assert.deepEqual(asked, [[1], []]);
  });

  test('that repeats is given up when NATS cannot tell whether a server is there', async () => {
    const channel = channelOf({ repeats: true, findServer: () => Promise.reject(new Error('no quorum')) });
    await assert.rejects(ask(bus, channel, { n: 1 }), { code: 'NOT_RUN' });
  });

  test('that repeats reaches a server that came late, and a busy one once', async () => {
    let late: number[] | undefined;
    const findServer = async () => {
      late ??= serve(channel);
      return 'any';
    };
    const channel = channelOf({ repeats: true, findServer });
    const busy = serve(channel, never);
    assert.deepEqual([await ask(bus, channel, { n: 4 }), busy, late], [{ twice: 8 }, [4], [4]]);
    await assert.rejects(ask(bus, channelOf({ repeats: true, findServer: async () => undefined }), { n: 1 }), {
      code: 'NOT_RUN',
    });
  });
});
