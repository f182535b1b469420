import { printYaml } from '../libs/core/text/print-yaml.ts';
import { version } from '../libs/platform/runtime/product.ts';
import { demoHost, demoPlantText, usualPorts } from '../services/simulator/demo/index.ts';
import { writeGenerated } from './write-generated.ts';

const name = 'simulators';
const ports = Object.values(usualPorts);

// Simulators listen on loopback alone, so the pod passes its own address's ports on to them.
const script = `for (const port of ${JSON.stringify(ports)}) {
  const forward = (client) => stream.pipeline(client, net.connect(port, '${demoHost}'), client, () => {});
  net.createServer(forward).listen(port, process.env.POD_IP);
}
child_process.spawn('tagbridge', ['simulate'], { stdio: 'inherit' }).on('exit', () => process.exit(1));
process.on('SIGTERM', () => process.exit(0));
`;

const labels = { 'app.kubernetes.io/name': 'tagbridge-simulators' };
const container = {
  name,
  image: `tagbridge:${version}`,
  command: ['node', '--eval', script],
  env: [{ name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } }],
  securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
  volumeMounts: [{ name: 'tmp', mountPath: '/tmp' }],
};
const pod = {
  automountServiceAccountToken: false,
  securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
  containers: [container],
  volumes: [{ name: 'tmp', emptyDir: {} }],
};
const manifests = [
  {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { name },
    spec: { selector: { matchLabels: labels }, template: { metadata: { labels }, spec: pod } },
  },
  {
    apiVersion: 'v1',
    kind: 'Service',
    metadata: { name },
    spec: { selector: labels, ports: ports.map((port) => ({ name: `tcp-${port}`, port })) },
  },
];

function write(file: string, ...documents: object[]): void {
  const texts = documents.map((document) => printYaml(document));
  writeGenerated(`k8s/demo/${file}`, `# Generated from the demo plant by "npm run generate".\n${texts.join('---\n')}`);
}

write('simulators.yaml', ...manifests);
write('values.yaml', { plant: demoPlantText({}).replaceAll(demoHost, name), disruptionBudgets: { enabled: false } });
