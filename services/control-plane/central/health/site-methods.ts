import * as tags from '../../../../libs/data/link/tags.ts';
import * as commands from '../../site/commands-method.ts';
import * as deployments from '../../site/deploy-methods.ts';
import * as reports from '../../site/report-methods.ts';

const isMethod = (each: unknown): each is { readonly name: string } =>
  typeof each === 'object' && each !== null && 'name' in each && 'request' in each && 'reply' in each;

/** What this release asks of its sites: every link method of these files. A site that does not serve one lacks it. */
export const siteMethods: readonly string[] = [reports, commands, deployments, tags]
  .flatMap((file): unknown[] => Object.values(file))
  .filter(isMethod)
  .map(({ name }) => name);
