import { extname } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { messageOf } from '../../../libs/core/values/status.ts';
import { sendJson, sendText } from '../../../libs/platform/runtime/http.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';

/** The console's files by their path: `index.html`, and `assets/…` with a hash of the content in each name. */
export type LoadAssets = () => Promise<ReadonlyMap<string, Buffer>>;

/** Nothing inline, nothing from elsewhere, and no way for a string to become markup. */
const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

const types: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

export async function mountPages(context: ServiceContext, loadAssets: LoadAssets): Promise<void> {
  let assets: ReadonlyMap<string, Buffer>;
  try {
    assets = await loadAssets();
  } catch (error) {
    // The plant runs without its console.
    context.log.warn(messageOf(error));
    context.route('GET', '/', (_, response) => sendText(response, 503, 'The console is missing: see the log.'));
    return;
  }
  const packed = new Map<string, Promise<Buffer>>();
  for (const path of ['/', '/assets/*']) {
    context.route('GET', path, async (request, response, { pathname }) => {
      const name = pathname === '/' ? 'index.html' : pathname.slice(1);
      const plain = assets.get(name);
      if (plain === undefined) return sendJson(response, 404, { error: 'no such file', code: 'NOT_FOUND' });
      const zipped = /\bgzip\b/.test(request.headers['accept-encoding'] ?? '');
      if (zipped && !packed.has(name)) packed.set(name, promisify(gzip)(plain));
      const body = (zipped && (await packed.get(name))) || plain;
      response.writeHead(200, {
        'content-type': `${types[extname(name)] ?? 'text/plain'}; charset=utf-8`,
        'content-length': body.length,
        ...(zipped && { 'content-encoding': 'gzip' }),
        vary: 'accept-encoding',
        'cache-control': pathname === '/' ? 'no-store' : 'max-age=31536000, immutable',
        'content-security-policy': policy,
        'x-content-type-options': 'nosniff',
        'referrer-policy': 'same-origin',
        'cross-origin-resource-policy': 'same-origin',
      });
      response.end(body);
    });
  }
}
