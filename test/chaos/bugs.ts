// The deliberately broken build: a bug for each property, each as one change to the source as it is loaded.

export const bugs = [
  {
    property: 'write twice',
    file: 'libs/hosts/driver-host/writer.ts',
    from: 'const results = await sendNext(',
    to: 'if (rest.length === 1) await sendNext(connection, rest, operation); const results = await sendNext(',
  },
  {
    property: 'write order',
    file: 'libs/hosts/driver-host/device-runner.ts',
    from: 'sendWrites(valid,',
    to: 'sendWrites(valid.toReversed(),',
  },
  {
    property: 'write lost',
    file: 'libs/hosts/driver-host/writer.ts',
    from: 'status: Status.BadNotConnected',
    to: 'status: Status.Good',
  },
  {
    property: 'wrong value',
    file: 'libs/hosts/driver-host/device-tags.ts',
    from: 'toServed(raw, tag) : raw;',
    to: 'toServed(raw, tag) : raw % 7 === 3 ? raw % 65536 : raw;',
  },
  {
    property: 'stale value',
    file: 'libs/hosts/driver-host/device-runner.ts',
    from: 'this.layout.setBad(this.tags.keys(), status, reason);',
    to: '',
  },
  // Each pod takes every device, whoever has it.
  {
    property: 'two writers',
    file: 'libs/hosts/driver-host/pod/ownership.ts',
    from: 'chooseOwner(link, instances) === instance',
    to: 'true',
  },
  {
    property: 'two writers',
    file: 'libs/hosts/driver-host/pod/ownership.ts',
    from: 'membership.hasLapsed(holder)',
    to: 'true',
  },
  {
    property: 'generation lost',
    file: 'services/control-plane/publish.ts',
    from: 'await plane.rollouts.begin(rollout, last)',
    to: 'generation > 1 || await plane.rollouts.begin(rollout, last)',
  },
];

export function withBugs(url: string, source: string) {
  return bugs
    .filter(({ file }) => url.endsWith(`/${file}`))
    .reduce((text, { file, from, to }) => {
      if (!text.includes(from)) throw new Error(`${file} no longer holds "${from}": update test/chaos/bugs.ts`);
      return text.replace(from, to);
    }, source);
}
