// Which of SQL Server's errors are a message's own fault. The severity does not tell: 16 is also that of a read-only
// database (3906), a failover (3948) and a snapshot conflict (3960), which pass.
import type { Blame } from './server-error.ts';

const highestOwnSeverity = 16;
const syntaxSeverity = 15;
/** RAISERROR and THROW use the numbers from here on. */
const firstRaised = 50_000;

const ownRanges: readonly (readonly [first: number, last: number])[] = [
  [101, 425], // The statement's names and types, and conversions of its values
  [8114, 8170], // More of those, a procedure's arguments, division by zero, truncation
  [9400, 9465], // XML
  [13_600, 13_625], // JSON
];

/** Within those: a missing right or a disabled index, which every message would meet, and an internal error. */
const exceptions = new Set([229, 230, 262, 297, 300, 315, 316, 407]);

const ownNumbers = new Set([
  // Its data
  ...[511, 517, 518, 529, 535, 536, 537, 542, 599, 611, 1946, 2628, 3623, 8016, 8023],
  // A constraint, or a trigger that rolls back
  ...[513, 515, 544, 545, 547, 550, 2601, 2627, 3609, 3616, 8672],
  // Its statement
  ...[512, 530, 574, 2812, 3902, 3903, 4104, 4121, 8003, 8178, 8180],
]);

/** A column or table that is missing, or a column that is computed: no row is at fault. */
const tableNumbers = new Set([207, 208, 213, 271]);

/** An unknown error may pass. */
function isPermanent(number: number, severity: number): boolean {
  if (severity > highestOwnSeverity || exceptions.has(number)) return false;
  if (severity === syntaxSeverity || number >= firstRaised || ownNumbers.has(number)) return true;
  return ownRanges.some(([first, last]) => number >= first && number <= last);
}

export function blameOf(number: number, severity: number): Blame {
  const permanent = isPermanent(number, severity);
  const isSyntax = severity === syntaxSeverity && number < firstRaised;
  return { permanent, ofRow: permanent && !isSyntax && !tableNumbers.has(number) };
}
