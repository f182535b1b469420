import assert from 'node:assert/strict';
import { PlantError, parsePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';

/** A plant of one Modbus group, whose devices start on line 7. `rest` holds further top-level keys. */
export function plantText(devices: string, rest = '') {
  const indented = devices.trim().replace(/^/gm, '      ');
  return `version: 1\nplant: p\ngroups:\n  g:\n    protocol: modbus\n    devices:\n${indented}\n${rest}\n`;
}

export function loadText(text: string) {
  return parsePlant(text, { file: 'p.yaml', protocols });
}

/** Asserts that loading fails with just these problems, each matched as `line path: message`. */
export function assertProblems(text: string, ...expected: RegExp[]) {
  assert.throws(
    () => loadText(text),
    (error) => {
      if (!(error instanceof PlantError)) throw error;
      const found = error.problems.map(({ line, path, message }) => `${line} ${path}: ${message}`);
      assert.equal(found.length, expected.length, error.message);
      for (const [index, pattern] of expected.entries()) assert.match(found[index] ?? '', pattern);
      return true;
    },
  );
}
