// Outlives its parent by a moment. Each line of input lists the parent's children; when the input ends, the parent is
// gone, however it went, and the last list is killed. SIGKILL, because a frozen child takes no other signal and
// nothing that was acknowledged depends on an orderly stop.
import { createInterface } from 'node:readline';

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});

let children: number[] = [];
try {
  for await (const line of createInterface({ input: process.stdin })) children = JSON.parse(line);
} finally {
  for (const pid of children) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It had ended by itself.
    }
  }
}
