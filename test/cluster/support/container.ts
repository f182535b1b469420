// One run of a pod's container, by podman, with its probes.
import { get as httpGet } from 'node:http';
import { get as httpsGet } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { amountOf } from '../../../libs/plant/schema/kubernetes.ts';
import { spawnProgram } from '../../support/program.ts';
import { expand } from './pod-spec.ts';
import { ownerLabels, podman, podmanEnv } from './podman.ts';

function flagsOf(pod, env: Record<string, string>, mounts: readonly string[]) {
  const [{ image, command, args = [], resources, securityContext: own }] = pod.spec.containers;
  const { runAsUser, runAsGroup, fsGroup } = { ...pod.spec.securityContext, ...own };
  return [
    ...['--pull=never', '--network=host', '--passwd=false', '--read-only-tmpfs=false', '--http-proxy=false'],
    ...Object.entries(ownerLabels).map((label) => `--label=${label.join('=')}`),
    `--hostname=${pod.metadata.name}`,
    `--user=${runAsUser}:${runAsGroup}`,
    `--group-add=${fsGroup}`,
    `--memory=${amountOf(resources.limits.memory)}`,
    `--read-only=${own.readOnlyRootFilesystem === true}`,
    ...(own.allowPrivilegeEscalation === false ? ['--security-opt=no-new-privileges'] : []),
    ...own.capabilities.drop.map((name) => `--cap-drop=${name}`),
    ...Object.entries(env).map((variable) => `--env=${variable.join('=')}`),
    ...mounts.map((mount) => `--volume=${mount}`),
    ...(command ? [`--entrypoint=${JSON.stringify(command.map((word) => expand(word, env)))}`] : []),
    image,
    ...args.map((word) => expand(word, env)),
  ];
}

/** A kubelet does not check a pod's certificate. */
function passes(pod, { httpGet: { path, port, scheme }, timeoutSeconds }) {
  const { containerPort } = pod.spec.containers[0].ports.find(({ name }) => name === port);
  const signal = AbortSignal.timeout(timeoutSeconds * 1000);
  const options = {
    host: pod.status.podIP,
    port: containerPort,
    path,
    signal,
    agent: false,
    rejectUnauthorized: false,
  };
  return new Promise<boolean>((resolve) => {
    const get = scheme === 'HTTPS' ? httpsGet : httpGet;
    get(options, (response) => resolve(response.resume().statusCode < 400)).on('error', () => resolve(false));
  });
}

export function startContainer(name: string, pod, env: Record<string, string>, mounts: readonly string[]) {
  const [{ startupProbe, readinessProbe, livenessProbe }] = pod.spec.containers;
  const program = spawnProgram('podman', ['run', '--rm', `--name=${name}`, ...flagsOf(pod, env, mounts)], {
    env: podmanEnv,
  });
  const state = { id: name, ready: false, exitCode: undefined, output: program.output, stop };
  const ended = program.exited.then(({ code }) => Object.assign(state, { ready: false, exitCode: code ?? 137 }));
  const send = (signal: string) => podman(['kill', `--signal=${signal}`, name]).catch(() => {});
  let stopping: Promise<unknown>;

  function stop() {
    const graceMs = pod.spec.terminationGracePeriodSeconds * 1000;
    stopping ??= send('TERM').then(async () => {
      while (!(await Promise.race([ended, sleep(graceMs, false, { ref: false })]))) await send('KILL');
    });
    return stopping;
  }

  /** True at each success, and false at each failure from the threshold on. */
  async function* verdicts(probe) {
    for (let failures = 0; state.exitCode === undefined; await sleep(probe.periodSeconds * 1000)) {
      failures = (await passes(pod, probe)) ? 0 : failures + 1;
      if (failures === 0 || failures >= probe.failureThreshold) yield failures === 0;
    }
  }

  async function followReadiness() {
    for await (const ready of verdicts(readinessProbe)) state.ready = ready && state.exitCode === undefined;
  }

  async function probe() {
    if (!(await verdicts(startupProbe).next()).value) return stop();
    void followReadiness();
    for await (const alive of verdicts(livenessProbe)) if (!alive) return stop();
  }

  if (startupProbe) void probe();
  return state;
}
