// The calls that the control plane makes to the API server, each within its own namespace and a time limit.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ApiException,
  createConfiguration,
  KubeConfig,
  type KubernetesObject,
  KubernetesObjectApi,
  PatchStrategy,
  ServerConfiguration,
  type V1Deployment,
  Watch,
} from '@kubernetes/client-node';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { KubernetesConfig } from './config.ts';

export type Deployment = V1Deployment;
export type ApiObject = KubernetesObject;
export type Kind = keyof typeof kinds;
/** The objects of one kind that match a label selector. */
export type Collection = readonly [kind: Kind, selector: string];

const kinds = {
  Deployment: { apiVersion: 'apps/v1', root: '/apis/apps/v1', plural: 'deployments' },
  StatefulSet: { apiVersion: 'apps/v1', root: '/apis/apps/v1', plural: 'statefulsets' },
  Service: { apiVersion: 'v1', root: '/api/v1', plural: 'services' },
} as const;

const requestMs = 10_000;
const rewatchMs = 1000;
/** The figure of the plant, or of the values, that `spec.replicas` was last set to. */
export const replicasAnnotation = 'tagbridge.io/replicas';

export class ApiError extends Error {
  override readonly name = 'ApiError';
  /** Absent when the server did not answer. */
  readonly status: number | undefined;

  constructor(cause: unknown) {
    super(explain(cause), { cause });
    this.status = cause instanceof ApiException ? cause.code : undefined;
  }

  /** The server read the request, and would say no again. */
  get refused(): boolean {
    return this.status === 400 || this.status === 403 || this.status === 422;
  }
}

function explain(error: unknown): string {
  if (!(error instanceof ApiException)) {
    return `the Kubernetes API does not answer: ${messageOf((error instanceof Error && error.cause) || error)}`;
  }
  try {
    return String((typeof error.body === 'string' ? JSON.parse(error.body) : error.body).message);
  } catch {
    return `the Kubernetes API answered ${error.code}`;
  }
}

/** Never the user's own ~/.kube/config, nor the library's last resort, localhost:8080. */
function loadKubeConfig(): KubeConfig {
  const kubeConfig = new KubeConfig();
  if (process.env.KUBECONFIG) kubeConfig.loadFromFile(process.env.KUBECONFIG);
  else if (process.env.KUBERNETES_SERVICE_HOST) kubeConfig.loadFromCluster();
  else throw new Error('kubernetesConfig is set, but this is no pod: set KUBECONFIG to a kubeconfig file');
  return kubeConfig;
}

export class Api {
  readonly #kubeConfig = loadKubeConfig();
  readonly #objects: KubernetesObjectApi;
  readonly #config: KubernetesConfig;

  constructor(config: KubernetesConfig, signal: AbortSignal) {
    const server = this.#kubeConfig.getCurrentCluster()?.server;
    if (server === undefined) throw new Error('the kubeconfig has no current context with a cluster');
    this.#config = config;
    this.#objects = new KubernetesObjectApi(
      createConfiguration({
        baseServer: new ServerConfiguration(server, {}),
        authMethods: { default: this.#kubeConfig },
        promiseMiddleware: [
          {
            async pre(request) {
              request.setSignal(AbortSignal.any([signal, AbortSignal.timeout(requestMs)]));
              return request;
            },
            post: async (response) => response,
          },
        ],
      }),
    );
  }

  /** Undefined once the release is being uninstalled. */
  async ownerUid(): Promise<string | undefined> {
    const { owner, namespace } = this.#config;
    const header = { apiVersion: 'v1', kind: owner.kind, metadata: { name: owner.name, namespace } };
    const { metadata } = (await unlessGone(answered(this.#objects.read(header)))) ?? {};
    return metadata?.deletionTimestamp ? undefined : metadata?.uid;
  }

  /** By name. */
  async list<T extends ApiObject>([kind, selector]: Collection): Promise<Map<string, T>> {
    const [{ apiVersion }, { namespace }, unset] = [kinds[kind], this.#config, undefined];
    const { items } = await answered(
      this.#objects.list<T>(apiVersion, kind, namespace, unset, unset, unset, unset, selector),
    );
    return new Map(items.map((item) => [item.metadata?.name ?? '', item]));
  }

  apply<T extends ApiObject>(object: ApiObject): Promise<T> {
    const { ServerSideApply } = PatchStrategy;
    return answered(this.#objects.patch(object as T, undefined, undefined, 'tagbridge', true, ServerSideApply));
  }

  /** Under a manager of its own: were the field part of the apply, leaving it out later would reset it to 1. */
  scale<T extends ApiObject>(kind: Kind, name: string, replicas: number): Promise<T> {
    const { metadata, ...type } = this.#header(kind, name);
    const annotations = { [replicasAnnotation]: String(replicas) };
    const patch = { ...type, metadata: { ...metadata, annotations }, spec: { replicas } } as ApiObject as T;
    const { MergePatch } = PatchStrategy;
    return answered(this.#objects.patch(patch, undefined, undefined, 'tagbridge-replicas', undefined, MergePatch));
  }

  async delete(kind: Kind, name: string): Promise<void> {
    await unlessGone(answered(this.#objects.delete(this.#header(kind, name))));
  }

  async create(object: ApiObject): Promise<void> {
    await answered(this.#objects.create(object));
  }

  /**
   * Calls back whenever one of the objects may have changed, which includes each end of a watch. The caller lists
   * what there is, so no resource version is kept that could expire. The library ends a watch after 30 s of silence.
   */
  async watch([kind, labelSelector]: Collection, changed: () => void, signal: AbortSignal): Promise<void> {
    const path = `${kinds[kind].root}/namespaces/${this.#config.namespace}/${kinds[kind].plural}`;
    while (!signal.aborted) {
      const ended = Promise.withResolvers<unknown>();
      const request = await new Watch(this.#kubeConfig)
        .watch(path, { labelSelector }, changed, ended.resolve)
        .catch(ended.resolve);
      const abort = (): void => request?.abort();
      signal.addEventListener('abort', abort);
      if (signal.aborted) abort();
      // An object that was deleted between two watches shows in neither.
      changed();
      await ended.promise;
      signal.removeEventListener('abort', abort);
      await sleep(rewatchMs, undefined, { signal }).catch(() => undefined);
    }
  }

  #header(kind: Kind, name: string): ApiObject {
    return { apiVersion: kinds[kind].apiVersion, kind, metadata: { name, namespace: this.#config.namespace } };
  }
}

function answered<T>(call: Promise<T>): Promise<T> {
  return call.catch((error: unknown) => Promise.reject(new ApiError(error)));
}

function unlessGone<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: ApiError) => (error.status === 404 ? undefined : Promise.reject(error)));
}
