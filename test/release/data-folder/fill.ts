// Puts something into every store of a running gateway, through its API.
import assert from 'node:assert/strict';
import { makeCertificate } from '../../support/certificates.ts';
import { waitFor } from '../../support/wait.ts';
import type { Up } from '../tree.ts';

export async function apply({ manage }: Up, plant: object | string, note: string): Promise<void> {
  const text = typeof plant === 'string' ? plant : JSON.stringify(plant);
  const { rollout } = await manage('ApplyPlant', { text, note, wait: true });
  assert.equal(rollout.state, 'Completed', rollout.error);
}

export function untilRecorded({ manage }: Up, path: string, value: unknown, from = '2000-01-01T00:00:00Z') {
  const span = { path, from, to: '2200-01-01T00:00:00Z' };
  return waitFor(`${path} = ${value} in history`, async () =>
    (await manage('ReadHistory', span)).samples.some((sample) => sample.value === value),
  );
}

/** Gives the logins that it made. */
export async function fillAccess({ manage }: Up, unusedPort: number) {
  const user = { name: 'olga', password: 'the password of olga' };
  await manage('CreateUser', { ...user, roles: ['Deployment', 'AlarmAck'], scope: { groups: ['line1'], areas: [] } });
  await manage('CreateUser', { name: 'former', password: user.password, roles: ['Viewer'] });
  await manage('UpdateUser', { name: 'former', enabled: false });
  const key = await manage('CreateApiKey', { name: 'mes', roles: ['Viewer'], methods: ['count'] });
  const disabledKey = await manage('CreateApiKey', { name: 'leaked', roles: ['Admin'] });
  await manage('DisableApiKey', { name: 'leaked' });
  await manage('SetRoleMapping', { name: 'shift-leads', roles: ['WriteOperate', 'AlarmAck'] });
  await manage('SetRoleMapping', { kind: 'certificate', name: 'hmi', roles: ['WriteTune'] });
  // Nothing connects to it: only local users log in.
  await manage('SetDirectory', {
    urls: [`ldap://127.0.0.1:${unusedPort}`],
    bindDn: 'cn=gateway,dc=example',
    bindPassword: { env: 'RIVERSIDE_LDAP_PASSWORD' },
    userBase: 'ou=people,dc=example',
    force: true,
  });
  const days = [-1, 36_500];
  await manage('TrustCertificate', { certificate: (await makeCertificate('hmi', { days })).pem });
  await manage('RevokeCertificate', { certificate: (await makeCertificate('stolen', { days })).pem });
  return { user, key: key.secret, disabledKey: disabledKey.secret };
}

export async function fillAlarms({ manage }: Up): Promise<void> {
  await waitFor('four alarms', async () => (await manage('ListAlarms', { show: 'active' })).total === 4);
  // A timed shelving would end within 14 days. This one lasts while the alarm does.
  const actions = { AcknowledgeAlarms: 'acknowledged', ShelveAlarms: 'shelved', DisableAlarms: 'disabled' };
  for (const [command, name] of Object.entries(actions)) {
    const [{ status }] = await manage(command, { alarms: [`tank/${name}`], comment: `${name} by the night shift` });
    assert.equal(status, 'Good');
  }
}

/** `mes` must refuse the report. Gives the count that the script has stored. */
export async function fillAutomation({ manage }: Up): Promise<number> {
  await waitFor('the scripts', () => manage('ListQueues'));
  await manage('CallScript', { script: 'count' });
  const { value } = await manage('CallScript', { script: 'count' });
  await manage('CallScript', { script: 'report' });
  await waitFor('a parked message', async () => (await manage('ListParkedMessages')).total === 1);
  return value;
}
