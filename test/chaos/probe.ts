// Loaded into each service with `--import`. It notes the process's start and stalls, and on SIGUSR2 prints what it holds.
import { getHeapSpaceStatistics, queryObjects } from 'node:v8';
import { isMainThread } from 'node:worker_threads';
import { note } from './notes.ts';
import { watchStalls } from './stalls.ts';

const name = process.argv.find((arg) => arg.startsWith('--instance='))?.split('=')[1];

if (isMainThread && name !== undefined) {
  watchStalls((stall) => note({ name, stall }));
  // A child of `up` tells it where it listens.
  const send = process.send?.bind(process);
  if (send) {
    process.send = (message, ...rest) => {
      note({ name, started: { pid: process.pid, ...message.endpoints } });
      return send(message, ...rest);
    };
  }
}

if (isMainThread) {
  const Timeout = setTimeout(() => {}).constructor;
  process.on('SIGUSR2', () => {
    // This collects garbage first, and unlike `getActiveResourcesInfo` it counts timers that were unref'd.
    const timers = queryObjects(Timeout, { format: 'count' });
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    // V8 goes on compiling the functions that run seldom for many minutes, which is no leak of data.
    const codeSpaces = getHeapSpaceStatistics().filter((space) => /^(code|trusted)_/.test(space.space_name));
    const code = codeSpaces.reduce((sum, space) => sum + space.space_used_size, 0);
    const [dataMb, codeMb] = [heapUsed + arrayBuffers - code, code].map((bytes) => bytes / 2 ** 20);
    console.log(`census ${JSON.stringify({ dataMb, codeMb, timers })}`);
  });
}
