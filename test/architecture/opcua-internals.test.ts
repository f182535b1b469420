import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { packageRoot } from '../../libs/platform/runtime/product.ts';

/** The usual ways past a package's public types. The linter refuses deep imports. */
const ways = [
  /\.prototype\b|\b(?:[gs]etPrototypeOf|definePropert(?:y|ies))\(|\bReflect\./,
  /\.[_$](?!case\b)\w/,
  /^ *(?:(?:protected|override|async|readonly|declare) )*_\w+\??\(|\{ _\w+\??:/,
  /(?:\b[a-z]\w*|\))\['[\w$]+'\](?:\(|\.| = )|\['[_$]/,
  /\bas (?:unknown as|any|never)\b|@ts-(?:expect-error|ignore)/,
];
const reachesInside = (line) => ways.some((way) => way.test(line));

test('nothing reaches into node-opcua from outside libs/hosts/opcua/internals', () => {
  const files = globSync('{libs/hosts/opcua,services/{facade,driver-opcua,cli/ua}}/**/*.ts', {
    cwd: packageRoot,
    exclude: ['**/*.test.ts', 'libs/hosts/opcua/internals/**'],
  });
  assert.ok(files.length > 50);
  const found = files.flatMap((file) =>
    readFileSync(join(packageRoot, file), 'utf8')
      .split('\n')
      .filter(reachesInside)
      .map((line) => `${file}: ${line.trim()}`),
  );
  assert.deepEqual(found, []);
});

test('the check knows each way, and lets ordinary code pass', () => {
  const refused = [
    'MonitoredItem.prototype.modify = modify;',
    "Object.defineProperty(subscription, 'ready', {});",
    'subscription._harvestMonitoredItems();',
    'const session = item.$subscription;',
    '  protected override _on_BrowseRequest(message: Message): void {',
    'const { _server: listener } = endpoint;',
    "item['triggerLinkedItems']();",
    '(client as unknown as Transacting).performMessageTransaction(request);',
  ];
  const allowed = ['  _maxAge: number,', "type Ask = Ua['ask'];", 'list.map((_, at) => at);', 'value.$case'];
  assert.deepEqual([...refused, ...allowed].filter(reachesInside), refused);
});
