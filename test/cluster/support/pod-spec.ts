// Reads a pod's spec as a kubelet does. `read(kind, name)` gives a Secret or ConfigMap, and throws if there is none.

/** Kubernetes replaces $(NAME) with an earlier variable, and $$ with $. */
export function expand(text: string, env: Record<string, string>) {
  return text.replace(/\$\$|\$\((\w+)\)/g, (whole, name) => (whole === '$$' ? '$' : (env[name] ?? whole)));
}

const fieldOf = (pod, { fieldPath }) => fieldPath.split('.').reduce((node, key) => node[key], pod);

function contentOf({ kind, data = {}, binaryData = {} }): Record<string, Buffer> {
  const decode = (entries, encoding) =>
    Object.entries<string>(entries).map(([key, text]) => [key, Buffer.from(text, encoding)]);
  return Object.fromEntries([...decode(data, kind === 'Secret' ? 'base64' : 'utf8'), ...decode(binaryData, 'base64')]);
}

function pick(object, key: string) {
  const content = contentOf(object)[key];
  if (content === undefined) throw new Error(`${object.metadata.name} has no key ${key}`);
  return content;
}

export async function environmentOf(pod, read) {
  const env: Record<string, string> = {};
  for (const { name, value = '', valueFrom } of pod.spec.containers[0].env ?? []) {
    const { fieldRef, secretKeyRef } = valueFrom ?? {};
    if (fieldRef) env[name] = fieldOf(pod, fieldRef);
    else if (secretKeyRef) {
      const secret = await read('Secret', secretKeyRef.name);
      const isLeftOut = secretKeyRef.optional && !(secretKeyRef.key in secret.data);
      if (!isLeftOut) env[name] = pick(secret, secretKeyRef.key).toString();
    } else env[name] = expand(value, env);
  }
  return env;
}

/** By path, for a volume that is made of API objects. */
export async function filesOf(volume, pod, read, token = '') {
  const files: Record<string, Buffer | string> = {};
  for (const { secret, configMap, serviceAccountToken, downwardAPI } of volume.projected?.sources ?? [volume]) {
    if (serviceAccountToken) files[serviceAccountToken.path] = token;
    for (const { path, fieldRef } of downwardAPI?.items ?? []) files[path] = fieldOf(pod, fieldRef);
    const source = secret ?? configMap;
    if (!source) continue;
    const object = await read(secret ? 'Secret' : 'ConfigMap', source.secretName ?? source.name);
    if (!source.items) Object.assign(files, contentOf(object));
    for (const { key, path } of source.items ?? []) files[path] = pick(object, key);
  }
  return files;
}
