import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  AttributeIds,
  coerceNodeId,
  ElementOperand,
  EventFilter,
  FilterOperator,
  LiteralOperand,
  SimpleAttributeOperand,
} from 'node-opcua';
import { toUaEvent } from './event-fields.ts';
import { compileFilter } from './event-filter.ts';
import { isLike } from './like.ts';

const alarm = { kind: 'limit', alarm: 'tank/level', device: 'tank', source: 'tank/x', message: 'Too full' };
const event = toUaEvent({ ...alarm, severity: 500, time: 1000, active: false }, 2);

const field = (path) => new SimpleAttributeOperand({ attributeId: AttributeIds.Value, browsePath: path.split('/') });
const literal = (dataType, value) => new LiteralOperand({ value: { dataType, value } });
const text = (value) => literal('String', value);
const element = (index) => new ElementOperand({ index });
const lacking = ['Equals', literal('DateTime', new Date(0)), field('ActiveState/TransitionTime')];
const severe = ['GreaterThanOrEqual', field('Severity'), literal('Float', 500)];

const cases = [
  [true, ['InList', field('SourceName'), text('other'), text('tank/x')]],
  [true, ['InList', field('Severity'), literal('Int32', 100), literal('Int32', 500)]],
  [false, ['InList', field('Severity'), literal('Int32', 100)]],
  [true, ['Equals', field('Message'), text('Too full')]],
  [true, ['Equals', field('SourceNode'), literal('NodeId', coerceNodeId('ns=2;s=tank/x'))]],
  [false, ['Equals', field('Time'), text('text')]],
  [true, ['Between', field('Time'), literal('DateTime', new Date(0)), literal('DateTime', new Date(1000))]],
  [true, ['LessThan', field('Severity'), text('1000')]],
  [true, ['Like', field('SourceName'), text('tank/%')]],
  [true, ['IsNull', field('ActiveState/TransitionTime')]],
  [true, ['Not', field('ActiveState/Id')]],
  [true, ['Equals', element(1), literal('Byte', 4)], ['BitwiseAnd', field('Severity'), literal('Byte', 7)]],
  [false, lacking],
  [false, ['Not', element(1)], lacking],
  [true, ['Or', element(1), element(2)], lacking, severe],
  [false, ['And', element(1), element(2)], lacking, severe],
];

test('a where clause takes every basic operator, and an unknown operand admits nothing', () => {
  for (const [at, [expected, ...clause]] of cases.entries()) {
    const elements = clause.map(([name, ...filterOperands]) => ({
      filterOperator: FilterOperator[name],
      filterOperands,
    }));
    const filter = compileFilter(undefined, new EventFilter({ whereClause: { elements } }));
    assert.equal(filter.admits(event), expected, `case ${at}, ${clause[0][0]}`);
  }
});

test('Like has runs, single characters, lists, ranges and escapes', () => {
  for (const pattern of ['%', 'p%7%', '_ump-_ 5\\%', '[m-q]ump%', '[^a-c]%[%]', '%-7%%']) {
    assert.equal(isLike('pump-7 5%', pattern), true, pattern);
  }
  for (const pattern of ['', 'pump', 'P%', '[^p]%', '%\\_', '%7', '.*']) {
    assert.equal(isLike('pump-7 5%', pattern), false, pattern);
  }
  assert.equal(isLike('a'.repeat(500), `${'%a'.repeat(200)}b`), false);
});
