import { buffer } from 'node:stream/consumers';
import { decodeText } from '../../../libs/core/text/decode.ts';
import { splitHostPort } from '../../../libs/core/text/host-port.ts';
import type { CentreRight } from '../../../libs/data/link/site.ts';
import type { CentreLeaving, CentreStatus, SiteRemoval, SiteToken } from '../../../libs/data/management/centre.ts';
import { isLoopback } from '../../../libs/platform/runtime/address.ts';
import { durationFlag } from '../flags.ts';
import { printJson, printLines, printResult } from '../output.ts';
import { send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

type TokenOptions = GatewayOptions & { readonly validFor?: string };

const mayDo: Readonly<Record<CentreRight, string>> = {
  watch: 'The centre may watch, and change nothing.',
  deploy: 'The centre may watch and deploy, but not write to tags.',
  write: 'The centre may watch, deploy, and write to tags.',
};

export function add(site: string, options: TokenOptions & { description?: string; area?: string[] }): Promise<void> {
  return printToken('CreateSite', { site, description: options.description, areas: options.area }, options);
}

export function token(site: string, options: TokenOptions): Promise<void> {
  return printToken('CreateSiteToken', { site }, options);
}

async function printToken(command: string, payload: object, options: TokenOptions): Promise<void> {
  const { validFor } = options;
  const validForMs =
    validFor === undefined ? undefined : durationFlag('--valid-for', validFor, Number.MAX_SAFE_INTEGER);
  const result = await send<SiteToken>(options, command, { ...payload, validForMs });
  const lines = [
    `Run this at the site ${result.site}:`,
    '',
    `  tagbridge join ${result.token}`,
    '',
    `The token works once, until ${result.expiresAt}. The site will dial ${result.address}.`,
  ];
  if (isLoopback(splitHostPort(result.address)?.host ?? '')) {
    lines.push(
      'Only this machine reaches that address. For other sites, start the centre with --bind and --site-address.',
    );
  }
  print(result, lines, options);
}

export async function remove(site: string, options: GatewayOptions): Promise<void> {
  const result = await send<SiteRemoval>(options, 'DeleteSite', { site });
  printResult(result, `Removed the site ${site}. Its plant runs on.`, options);
}

export async function join(
  given: string,
  options: GatewayOptions & { readonly allow: CentreRight; readonly address?: string },
): Promise<void> {
  const text = given === '-' ? decodeText(await buffer(process.stdin)) : given;
  const payload = { token: text, allow: options.allow, address: options.address };
  const result = await send<CentreStatus>(options, 'JoinCentre', payload);
  print(result, describe(result), options);
  if (!result.connected) console.error('warning: the plant has joined, and keeps dialling: see "tagbridge centre"');
}

export async function leave(options: GatewayOptions): Promise<void> {
  const result = await send<CentreLeaving>(options, 'LeaveCentre');
  const lines = [result.left ? 'This plant has left its centre, and runs on.' : 'This plant has not joined a centre.'];
  if (result.left && !result.told) {
    lines.push(
      `The centre was not told. If the site is gone for good, run "tagbridge sites remove ${result.site}" there.`,
    );
  }
  print(result, lines, options);
}

export async function status(options: GatewayOptions): Promise<void> {
  const result = await send<CentreStatus>(options, 'GetCentre');
  print(result, describe(result), options);
}

export async function allow(what: CentreRight, options: GatewayOptions): Promise<void> {
  printResult(await send<CentreStatus>(options, 'SetCentreRights', { allow: what }), mayDo[what], options);
}

function describe({ site, address, connected, state, detail, since, allow: rights }: CentreStatus): string[] {
  if (rights === null) return ['This gateway has not joined a centre.'];
  const from = since === null ? '' : ` since ${since}`;
  return [
    `This plant is the site ${site} of the centre at ${address}.`,
    connected ? `Linked${from}.` : `Not linked${from}: ${detail ?? state}.`,
    mayDo[rights],
  ];
}

function print(result: object, lines: readonly string[], { json }: GatewayOptions): void {
  if (json) printJson(result);
  else printLines(lines.join('\n'));
}
