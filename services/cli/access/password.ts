import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../../../libs/core/text/decode.ts';
import { UsageError } from '../errors.ts';

/** Asks at the terminal, and shows nothing of what is typed. */
export async function askPasswords(...prompts: string[]): Promise<string[]> {
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const prompt of prompts) {
      process.stderr.write(prompt);
      const line = await lines.next();
      process.stderr.write('\n');
      if (line.done) throw new Error('no password was given');
      answers.push(line.value);
    }
    return answers;
  } finally {
    terminal.close();
  }
}

/** Typed twice at a terminal, or else the one line of standard input. */
export async function readNewPassword(user: string): Promise<string> {
  if (process.stdin.isTTY) {
    const [first = '', second] = await askPasswords(`New password for ${user}: `, 'Once more: ');
    if (first !== second) throw new Error('the passwords differ: nothing was changed');
    return first;
  }
  const line = decodeText(await buffer(process.stdin)).replace(/[\r\n]\s*$/, '');
  if (line === '' || /[\r\n]/.test(line)) {
    throw new UsageError('give the new password as one line on standard input, or use --generate');
  }
  return line;
}
