import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { askThroughOutage } from './progress.ts';

test("the wait for a rollout outlasts a break of its site's link, but not a refusal", async () => {
  const ask = (code) => {
    const errors = [new ManagementError(code, 'why')];
    const answer = async () => (errors.length > 0 ? Promise.reject(errors.pop()) : 'done');
    return askThroughOutage(answer, 'not known', () => {});
  };
  assert.deepEqual(await Promise.all([ask('SITE_OFFLINE'), ask('NOT_RUN')]), ['done', 'done']);
  await assert.rejects(ask('UNAUTHORIZED'), /not known: why/);
});
