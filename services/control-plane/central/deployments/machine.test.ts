import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { commandsOf, isAhead, isOpen, newDeployment, transition } from './machine.ts';
import { mustWait, observe, partsBySite } from './observe.ts';

const names = ['a', 'b', 'c', 'd', 'e', 'f', 'g'];
const stepOf = (site, rest = {}) => ({ site, siteId: site, state: 'Waiting', checked: true, tries: 0, ...rest });
const begin = (sites, number = 1) => newDeployment({ number, id: `d${number}`, sites } as never, 0);
const applied = (site, changed = true) => ({ type: 'Applied', site, changed }) as const;
const underWay = (deployment) => deployment.sites.filter(({ state }) => state === 'Deploying').map(({ site }) => site);

test('200 sites take it in waves of 1, 4, 20, 100 and 75', () => {
  let deployment = begin(Array.from({ length: 200 }, (_, index) => stepOf(`s${index}`)));
  const waves: number[] = [];
  while (deployment.state === 'Deploying') {
    waves.push(underWay(deployment).length);
    deployment = transition(
      deployment,
      underWay(deployment).map((site) => applied(site)),
      1,
    );
  }
  assert.deepEqual([waves, deployment.state], [[1, 4, 20, 100, 75], 'Completed']);
});

test('a first site that falls silent, or has nothing to change, proves nothing', () => {
  const lost = transition(begin(names.map((site) => stepOf(site))), [{ type: 'Lost', site: 'a' }], 1);
  assert.deepEqual(underWay(lost), ['b']);
  const unchanged = transition(lost, [applied('b', false)], 2);
  assert.deepEqual(underWay(unchanged), ['c']);
  const learnt = transition(unchanged, [{ type: 'Refused', site: 'a', error: 'rolled back' }], 3);
  assert.deepEqual([learnt.state, learnt.error], ['RollingBack', 'a: rolled back']);
});

/** A centre and its sites, with the calls between them made one at a time. */
function createWorld() {
  const sites = new Map(
    names.map((name) => [name, { online: true, runs: 'joined', baseline: 'joined', steps: new Map() }]),
  );
  const deployments = [];
  /** The sites that roll each deployment back. */
  const refusers = new Map();
  const aborted = new Set();

  function feed(index, events) {
    const from = deployments[index];
    for (const part of [from, from.sites, ...from.sites]) Object.freeze(part);
    const next = transition(from, events, 0);
    deployments[index] = next;
    if (!next.sites.some(({ state }) => state === 'Deployed'))
      assert.ok(underWay(next).length <= 1, 'one site is first');
    if (next.state !== 'Deploying' && next.state !== 'Completed') assert.deepEqual(underWay(next), []);
    if (from.finished) assert.deepEqual([next.state, next.finished], [from.state, true]);
  }

  function answer({ id }, { type, step }) {
    const { site: name, replaces } = step;
    const site = sites.get(name);
    const known = site.steps.get(id);
    if (type === 'KeepBaseline') {
      if (!(Number(site.baseline.slice(1)) > Number(id.slice(1)))) site.baseline = id;
      return { type: 'Kept', site: name };
    }
    if (type === 'Undo') {
      site.steps.set(id, { undone: true });
      if (known?.before === undefined) return { type: 'Undone', site: name };
      assert.equal(site.runs, id, 'nothing is deployed over what is yet to be undone');
      site.runs = known.before;
      return { type: 'Undone', site: name };
    }
    assert.ok(!known?.undone, 'what was undone is not sent again');
    if (step.superseded && known === undefined) return { type: 'Superseded', site: name };
    if (refusers.get(id).includes(name)) return { type: 'Refused', site: name, error: 'rolled back' };
    if (known === undefined) {
      assert.ok(replaces.includes(site.runs), `${name} runs ${site.runs}, which ${id} did not expect`);
      site.steps.set(id, { before: site.runs });
      site.runs = id;
    }
    return applied(name);
  }

  const actions = {
    start({ chosen, refusing }) {
      if (deployments.at(-1)?.finished === false) return;
      const parts = partsBySite(deployments);
      const steps = chosen.map((name) => {
        const { online, baseline } = sites.get(name);
        const ahead = (parts.get(name) ?? []).filter(({ deployment, step }) => isAhead(deployment, step));
        const replaces = [baseline, ...ahead.flatMap(({ deployment, step }) => [deployment.id, ...step.replaces])];
        return stepOf(name, { replaces, ...(!online && { state: 'Pending', checked: false }) });
      });
      deployments.push(begin(steps, deployments.length + 1));
      refusers.set(deployments.at(-1).id, refusing);
    },
    toggle({ site }) {
      sites.get(site).online = !sites.get(site).online;
    },
    abort() {
      if (deployments.at(-1)?.state !== 'Deploying') return;
      aborted.add(deployments.at(-1).id);
      feed(deployments.length - 1, [{ type: 'Aborted', error: 'aborted' }]);
    },
    /** With `lose`, the site does it and the centre never hears, as after a crash. */
    turn({ only = names, lose = false }) {
      for (const [index, deployment] of deployments.entries()) {
        const parts = partsBySite(deployments);
        const answers = commandsOf(deployment).flatMap((command) => {
          const { type, step } = command;
          const isHeld = !only.includes(step?.site) || (type !== 'KeepBaseline' && !sites.get(step.site).online);
          return isHeld || (type === 'Apply' && mustWait({ deployment, step }, parts))
            ? []
            : answer(deployment, command);
        });
        const seen = observe(deployment, parts, ({ site }) => (sites.get(site).online ? 'Reachable' : 'Unreachable'));
        if (!lose) feed(index, [...answers, ...seen, { type: 'Finished' }]);
      }
    },
  };
  return { sites, deployments, refusers, aborted, actions };
}

const action = (type, keys = {}) => fc.record({ type: fc.constant(type), ...keys });
const histories = fc.array(
  fc.oneof(
    {
      weight: 3,
      arbitrary: action('start', {
        chosen: fc.shuffledSubarray(names, { minLength: 1 }),
        refusing: fc.subarray(names, { maxLength: 1 }),
      }),
    },
    { weight: 5, arbitrary: action('toggle', { site: fc.constantFrom(...names) }) },
    { weight: 4, arbitrary: action('turn', { only: fc.subarray(names), lose: fc.boolean() }) },
    { weight: 10, arbitrary: action('turn') },
    { weight: 1, arbitrary: action('abort') },
  ),
  { maxLength: 120, size: 'max' },
);

/** A site takes a deployment unheard, a later one takes its place, and the site rolls that one back. */
const takenUnheard = [
  { type: 'start', chosen: ['a'], refusing: [] },
  { type: 'turn', lose: true },
  { type: 'toggle', site: 'a' },
  ...Array(2).fill({ type: 'turn' }),
  { type: 'start', chosen: ['a'], refusing: ['a'] },
];

test('whatever is cut, lost or refused, each site ends on the newest deployment that completed and that it takes', () => {
  const reached = new Set();
  const property = fc.property(histories, (history) => {
    const { sites, deployments, refusers, aborted, actions } = createWorld();
    for (const { type, ...keys } of history) {
      actions[type](keys);
      for (const { state } of deployments.flatMap((deployment) => deployment.sites)) reached.add(state);
    }
    for (const site of sites.values()) site.online = true;
    const hasWork = (deployment) => !deployment.finished || deployment.sites.some((step) => isOpen(deployment, step));
    for (let turns = 0; deployments.some(hasWork); turns++) {
      assert.ok(turns < 100, 'it comes to an end');
      actions.turn({});
    }

    for (const { id, state } of deployments) {
      if (state === 'RolledBack') assert.ok(aborted.has(id) || refusers.get(id).length > 0);
      if (aborted.has(id)) assert.equal(state, 'RolledBack');
    }
    for (const [name, { runs, baseline }] of sites) {
      const completed = deployments.filter(
        ({ state, sites }) => state === 'Completed' && sites.some(({ site }) => site === name),
      );
      const newest = completed.at(-1)?.id ?? 'joined';
      if (!refusers.get(newest)?.includes(name)) assert.equal(runs, newest);
      assert.equal(baseline, runs, `${name} shows no drift`);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150, examples: [[takenUnheard]] });
  const states = 'Deployed Deploying Failed Pending RevertPending Reverted Reverting Skipped Superseded Waiting';
  assert.equal([...reached].sort().join(' '), states);
});
