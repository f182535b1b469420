import type { Findings } from '../findings.ts';

/** Names such as `Motor.Speed` are not here: Logix, TwinCAT and others all have them. */
const signs: Readonly<Record<string, RegExp>> = {
  modbus: /^(?:(?:holding|input|coil|discrete):\d|(?:\d+|0x[\da-f]+|[0134]x\d+|h[0134][\da-f]{4,5})(?:[.,[#]|$))/i,
  s7: /^%?(?:DB\d+[.,]|[MIEQAV],?X? *\d+\.\d|[MIEQAV],?(?:[BWD]|BYTE|D?WORD|D?INT|REAL|CHAR|STRING) *\d)/i,
  pccc: /^(?:(?:ST|[BTCRNFL])\d+[:/]\d|[OIS]\d*:\d)/i,
  logix: /^(?:Program:|Local:\d+:)/i,
  opcua: /^(?:nsu?=.+;[isgb]=|i=\d+$)/,
  focas: /^(?:macro:\d|pmc:[A-Z]\d)/i,
};

/** The protocol that was given, else the one that most addresses show. Without either it becomes a question. */
export function chooseProtocol(addresses: readonly string[], findings: Findings): string | undefined {
  const given = addresses.filter(Boolean).map((address) => address.normalize('NFKC'));
  const shown = Object.entries(signs)
    .map(([protocol, sign]) => ({ protocol, count: given.filter((address) => sign.test(address)).length }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const [first, second] = shown;
  // One program-scoped name shows that the plain names beside it are Logix tags too.
  const isClear = first && (first.count * 2 > given.length || (first.protocol === 'logix' && second === undefined));
  findings.protocol ??= isClear ? first.protocol : undefined;
  if (findings.protocol === undefined && given.length > 0) {
    findings.ask('protocol', `addresses such as "${given[0]}" do not show one protocol: which is it?`);
  }
  return findings.protocol;
}
