import assert from 'node:assert/strict';
import { test } from 'node:test';
import { protocols } from '../cli/protocols.ts';
import { compare } from './plants.ts';
import { createJobs } from './workshop/jobs.ts';

test('a lone mail server that an earlier release left out of a stored plant is no change', async () => {
  const jobs = createJobs(protocols);
  const compile = (smtp?: object) =>
    jobs.compile({ text: JSON.stringify({ plant: 'p', smtp, groups: {} }) }, new Set());
  async function isSame(before: object | undefined, after: object): Promise<boolean> {
    const { blobs, sourceId, plant } = compile(before);
    const plane = {
      generations: { blob: async (name: string) => blobs.get(name) },
      workshop: { run: async (job: string, ...given: unknown[]) => jobs[job](...given) },
    };
    return (await compare(plane as never, { sourceId, plant: { ...plant, automation: undefined } }, compile(after)))
      .empty;
  }
  const smtp = { host: 'mail', from: 'plant@example.com' };
  assert.equal(await isSame(smtp, smtp), true);
  assert.equal(await isSame(smtp, { ...smtp, host: 'other' }), false);
  assert.equal(await isSame(undefined, smtp), false);
});
