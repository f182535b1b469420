import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Command } from 'commander';
import { gatewayCommand } from './options.ts';

test('a second --site is refused', () => {
  const program = new Command().exitOverride().configureOutput({ outputError() {} });
  gatewayCommand(program, 'write');
  const args = ['write', '--site', 'north', '--site', 'south'];
  assert.throws(() => program.parse(args, { from: 'user' }), /runs at one site/);
});
