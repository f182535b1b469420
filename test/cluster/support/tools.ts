// Helm, etcd and Kubernetes' servers, built from the modules in ../tools/go.mod.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buildFolder, buildOnce, goBuild } from '../../support/native-build.ts';

const packages = {
  helm: 'helm.sh/helm/v4/cmd/helm',
  etcd: 'go.etcd.io/etcd/server/v3',
  'kube-apiserver': 'k8s.io/kubernetes/cmd/kube-apiserver',
  'kube-controller-manager': 'k8s.io/kubernetes/cmd/kube-controller-manager',
};

const moduleFolder = join(import.meta.dirname, '..', 'tools');
const folder = buildFolder('tools', [join(moduleFolder, 'go.sum')]);

export function toolPath(name: keyof typeof packages): string {
  const path = join(folder, name);
  if (!existsSync(path)) throw new Error(`${path} is not built yet: run "npm run test:cluster"`);
  return path;
}

export function buildTools(): void {
  for (const [name, source] of Object.entries(packages)) {
    buildOnce(join(folder, name), (output) => goBuild(moduleFolder, source, output));
  }
}
