import { Socket } from 'node:net';
import { createTransport } from 'nodemailer';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { MailMessage } from '../../../libs/data/automation/message.ts';
import type { SmtpConfig } from '../../../libs/plant/model/automation.ts';
import { optionalSecret } from '../../../libs/plant/schema/secret.ts';
import { type Connection, Refusal } from './connection.ts';

const usualPorts = { starttls: 587, tls: 465, none: 25 } as const;
const longestSubject = 250;

/** One line that a reader sees as it was given. Text that looks like an encoded word (RFC 2047) is itself encoded. */
function subjectHeader(given: string): string {
  const characters = [...given.toWellFormed().replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')].slice(0, longestSubject);
  const subject = characters.join('');
  if (!subject.includes('=?')) return subject;
  const words = subject.match(/.{1,10}/gu) ?? [];
  return words.map((word) => `=?UTF-8?B?${Buffer.from(word).toString('base64')}?=`).join(' ');
}

export function openList(list: SmtpConfig & { readonly to: readonly string[] }): Connection<MailMessage> {
  const { host, security, port = usualPorts[security], user, from, to } = list;

  return {
    async send({ target, content }, { key, signal }) {
      const [pass, ca] = await Promise.all([optionalSecret(list.password), optionalSecret(list.ca)]);
      signal.throwIfAborted();
      const socket = new Socket().setNoDelay(true);
      const drop = (): void => void socket.destroy();
      // The library connects it after a look-up, which would revive a socket that was dropped meanwhile.
      socket.on('connect', () => signal.aborted && drop());
      signal.addEventListener('abort', drop);
      const transport = createTransport({
        host,
        port,
        socket,
        secure: security === 'tls',
        requireTLS: security === 'starttls',
        ignoreTLS: security === 'none',
        tls: { ca },
        auth: user === undefined ? undefined : { user, pass },
      });
      const { rejected, rejectedErrors = [] } = await transport
        .sendMail({
          from,
          to: [...to],
          subject: subjectHeader(content.subject),
          text: content.text || ' ',
          messageId: key && `<${key}@${from.split('@')[1]}>`,
          headers: { 'Auto-Submitted': 'auto-generated' },
          disableFileAccess: true,
          disableUrlAccess: true,
        })
        .catch((error: unknown) => {
          const { code, responseCode: status } = error as { code?: string; responseCode?: number };
          if (status === undefined) throw error;
          // 530 asks for a login.
          const permanent = (code === 'EENVELOPE' || code === 'EMESSAGE') && status >= 500 && status !== 530;
          throw new Refusal(`${target}: ${messageOf(error)}`, permanent, { status });
        });
      if (rejected.length === 0) return undefined;
      const why = rejectedErrors[0]?.response;
      throw new Refusal(`${target}: sent to all but ${rejected.join(', ')}: ${why}`, true);
    },
    close: () => undefined,
  };
}
