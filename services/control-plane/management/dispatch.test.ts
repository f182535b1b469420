import assert from 'node:assert/strict';

import { test } from 'node:test';
import { z } from 'zod';
import { command, topic } from './command.ts';
import { dispatch } from './dispatch.ts';

test('a command is handed the parts that its topic uses, and no others', async () => {
  const look = command({ name: 'Look', role: 'Viewer', payload: z.object({}), run: (_, { plane }) => plane });
  const [given] = topic({ title: 'Looking', uses: ['tags', 'cluster'] }, [look]).commands;
  const plane = { tags: 1, cluster: 2, bus: 3, audit: 4 };
  assert.deepEqual(await dispatch(given, {}, { plane, principal: { kind: 'key', roles: ['Viewer'] } }), {
    tags: 1,
    cluster: 2,
  });
});
