import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Explanation } from '../../../../libs/data/management/explanation.ts';
import type { CommandRow } from '../../../../libs/data/management/results.ts';
import type { CentreSummary, SiteRow } from '../../../../libs/data/management/sites.ts';
import { isCentre } from '../api/client.ts';
import { type Gateway, GatewayContext, paceFor } from '../api/gateway.ts';
import { siteIsAway, useQuery } from '../api/query.ts';
import { isOffered, type Target, whyNot } from '../api/rights.ts';
import { chosenSite } from '../api/site.ts';
import { Failure } from '../ui/parts.tsx';
import { Frame } from './frame.tsx';
import { hrefAt } from './route.ts';

const pulse = { everyMs: 1500, timeoutMs: 4000, isPulse: true };

export function Waiting({ error }: { readonly error: Error | undefined }): VNode {
  return <main class="login">{error ? <Failure error={error} /> : <p class="quiet">Connecting…</p>}</main>;
}

export function LoggedIn(): VNode {
  if (isCentre.value || chosenSite === undefined) return <Connected />;
  return (
    <main class="login">
      <Failure error={new Error(`This address names the site ${chosenSite}, but this gateway is no centre.`)} />
      <a href={hrefAt(null, '')}>Open this gateway's own pages</a>
    </main>
  );
}

function Connected(): VNode {
  const hasSite = chosenSite !== undefined;
  const { data: account, error } = useQuery<Explanation>('WhoAmI', {}, { ...pulse, site: null });
  const { data: there, error: siteError } = useQuery<Explanation>(hasSite && 'WhoAmI', {}, pulse);
  useEffect(() => siteIsAway.set(siteError !== undefined), [siteError]);
  const { data: own } = useQuery<CommandRow[]>('ListCommands', {}, { site: null });
  const mayView = account !== undefined && isOffered(account, { role: 'Viewer' });
  const { data: site } = useQuery<SiteRow>(
    hasSite && mayView && 'GetSiteHealth',
    { site: chosenSite },
    { everyMs: 2000, site: null },
  );
  // The site may run another release, whose forms have other keys.
  const theirs = useQuery<CommandRow[]>(hasSite && 'ListCommands', {}, { version: site?.version }).data;
  const siteCount = useRef(0);
  const everyMs = paceFor(siteCount.current);
  const health = useQuery<CentreSummary>(mayView && 'GetHealthSummary', {}, { everyMs });
  siteCount.current = health.data?.sites?.length ?? siteCount.current;
  if (account === undefined || own === undefined) return <Waiting error={error} />;

  const commands = theirs ?? own;
  const find = (name: string): CommandRow | undefined => commands.find(({ command }) => command === name);
  const allow = there?.centreRight ?? site?.allow;
  const here: Target | undefined =
    chosenSite === undefined ? undefined : { site: chosenSite, allow, connected: !siteError, way: 'routed' };
  const gateway: Gateway = {
    account,
    commands,
    health,
    connected: error === undefined && siteError === undefined,
    atCentre: isCentre.value && !hasSite,
    site: here && { ...site, ...here },
    siteError: error ? undefined : siteError,
    offers: (name) => {
      const row = find(name) ?? own.find(({ command }) => command === name);
      return row !== undefined && isOffered(account, row);
    },
    whyNot(name, target = here) {
      const row = find(name);
      return row ? whyNot(account, row, target) : `The release that ${chosenSite} runs cannot do this.`;
    },
    may: (name) => gateway.offers(name) && gateway.whyNot(name) === undefined,
  };
  return (
    <GatewayContext.Provider value={gateway}>
      <Frame />
    </GatewayContext.Provider>
  );
}
