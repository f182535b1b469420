import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatBroker, kafkaDefinition, parseBroker } from './definition.ts';

function problemsOf(keys: object): string {
  const { data, error } = kafkaDefinition.keys.safeParse({ brokers: 'kafka.example', topic: 'tags', ...keys });
  const problems = error?.issues.map(({ path, message }) => `${path[0]}: ${message}`) ?? [];
  const around = { plant: 'mill', databases: [], earlier: [] };
  if (data) kafkaDefinition.check(data, around, (key, problem) => problems.push(`${key}: ${problem}`));
  return problems.join('\n');
}

test('a broker is a name or an address, at port 9092 unless it says otherwise', () => {
  const given = ['kafka-0.example', '192.0.2.1:19092', '[2001:db8::1]', '[::1]:1'];
  assert.deepEqual(
    given.map((text) => formatBroker(parseBroker(text))),
    ['kafka-0.example:9092', '192.0.2.1:19092', '[2001:db8::1]:9092', '[::1]:1'],
  );
});

test('a key that cannot work is named', () => {
  const secret = { env: 'SOME' };
  assert.equal(problemsOf({ tls: true, ca: secret, user: 'gateway', password: secret, mechanism: 'PLAIN' }), '');
  for (const broker of ['kafka://a:9092', 'a:9092,b:9092', 'a:0', 'a:65536', '::1', ''])
    assert.match(problemsOf({ brokers: [broker] }), /^brokers: must look like kafka.example:9092/, broker);
  for (const [keys, problem] of [
    [{ topic: 'plant/tags' }, /^topic: a Kafka topic has/],
    [{ alarmTopic: '..' }, /^alarmTopic: a Kafka topic has/],
    [{ ca: secret }, /^ca: has no effect without tls: true$/],
    [{ tls: true, ca: secret, trust: 'any' }, /^trust: give either/],
    [{ tls: true, certificate: secret }, /^certificate: give both certificate and privateKey$/],
    [{ user: 'gateway' }, /^user: give both user and password$/],
    [{ user: 'gateway', password: 'plain' }, /^password: a secret is never written/],
    [{ mechanism: 'PLAIN' }, /^mechanism: has no effect/],
  ])
    assert.match(problemsOf(keys), problem);
});
