import { setTimeout as sleep } from 'node:timers/promises';
import { BrowseDirection, coerceNodeId } from 'node-opcua';
import { adminKey } from '../../support/control-plane.ts';
import { faults, noise, rewrite } from '../../support/fault-proxy.ts';
import { connectUa } from '../../support/opcua-client.ts';
import { openScadaSession } from '../../support/scada.ts';
import { openGrpc, openOpcUa } from '../connections.ts';
import { now } from '../history.ts';

const watched = ['steady', 'flaky'].flatMap((device) => Array.from({ length: 20 }, (_, at) => `${device}/t${at}`));

/** Each part of the load adds to `counts`. A step that fails is counted, and the load goes on. */
export function startLoad({ facade, driver, control, flakyLink }, counts, random: () => number, cycleMs: number) {
  /** Keeps to its rate, and catches up after a delay. */
  async function every(intervalMs: number, name: string, step: () => Promise<unknown>) {
    for (let dueAt = now(); ; dueAt += intervalMs) {
      await sleep(Math.max(0, dueAt - now()));
      try {
        await step();
        counts[name]++;
      } catch (error) {
        if (++counts.failures <= 10) console.log(`one of the ${name} failed: ${error.message}`);
      }
    }
  }

  async function stay(opening) {
    const connection = await opening;
    void connection.subscribe(watched, (_path, value) => value === undefined || counts.values++);
    await every(500, 'writes', async () => {
      await connection.write('flaky/t50', [counts.writes]);
      await connection.write('steady/t50', [counts.writes]);
      await connection.read('steady/t0');
    });
  }

  async function visitOpcUa() {
    const ua = await connectUa(facade.opcuaUrl);
    try {
      await ua.subscribe(coerceNodeId(`ns=2;s=steady/t${Math.floor(100 * random())}`));
    } finally {
      await ua.close();
    }
  }

  async function visitGrpc() {
    const session = await openScadaSession(driver.grpc, adminKey);
    try {
      for await (const _first of session.stream(['steady/t0'])) break;
      await session.call('disconnect');
    } finally {
      session.close();
    }
  }

  async function breakLink() {
    const choices = ['silent', 'reset', faults.drop, faults.twice, rewrite((reply) => noise(reply.length))];
    const choice = choices[Math.floor(random() * choices.length)];
    if (typeof choice === 'string') flakyLink.setMode(choice);
    else flakyLink.everyReply(choice);
    await sleep(2000);
    flakyLink.setMode('pass');
    flakyLink.everyReply(faults.none);
  }

  void stay(openOpcUa(Number(new URL(facade.opcuaUrl).port)));
  void stay(openGrpc(Number(driver.grpc.split(':')[1])));
  for (let visitor = 0; visitor < 4; visitor++) void every(4 * cycleMs, 'opcUaCycles', visitOpcUa);
  void every(1000, 'grpcCycles', visitGrpc);
  void every(2000, 'commands', () => control.manage('ListHosts'));
  void every(8000, 'linkFaults', breakLink);
}

/** Browses the big folder to its end. */
export async function browseFolder(url: string) {
  const { session, close } = await connectUa(url);
  const nodeId = 'ns=2;s=/folder/big/all';
  const folder = { nodeId, referenceTypeId: 'Organizes', browseDirection: BrowseDirection.Forward, resultMask: 0 };
  const names = new Set();
  let pages = 1;
  for (let page = await session.browse(folder); ; pages++) {
    for (const reference of page.references) names.add(reference.nodeId.value);
    if (!page.continuationPoint?.length) break;
    page = await session.browseNext(page.continuationPoint, false);
  }
  await close();
  return { tags: names.size, pages };
}
