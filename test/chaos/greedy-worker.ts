// The greedy clients. They have a thread of their own, since 10,000 items at once would stall the checker's.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { messageOf } from '../../libs/core/values/status.ts';
import { sendHugeBatch, stallUaClient } from '../support/greedy.ts';

async function misbehave({ kind, port, paths, apiKey, forMs, variant }): Promise<string> {
  if (kind === 'huge batch') {
    const method = variant < 0.5 ? 'writeBatch' : 'readBatch';
    return (await sendHugeBatch(`127.0.0.1:${port}`, apiKey, { method })).code;
  }
  const client = await stallUaClient(`opc.tcp://127.0.0.1:${port}`, paths, { discardOldest: variant < 0.5 });
  await sleep(forMs);
  await client.close();
  return 'subscribed';
}

parentPort.on('message', async ({ reply, ...task }) => reply.postMessage(await misbehave(task).catch(messageOf)));
