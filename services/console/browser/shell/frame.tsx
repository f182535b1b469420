import { type ComponentChildren, Fragment, type VNode } from 'preact';
import { useEffect, useErrorBoundary } from 'preact/hooks';
import type { AlarmList } from '../../../../libs/data/alarms/rows.ts';
import { isCentre, logOut } from '../api/client.ts';
import { useGateway } from '../api/gateway.ts';
import { useAction, useQuery } from '../api/query.ts';
import { chosenSite } from '../api/site.ts';
import { useStore } from '../api/store.ts';
import { DialogHost } from '../ui/dialog.tsx';
import { counted } from '../ui/format.ts';
import { Empty, Failure, Notice, State } from '../ui/parts.tsx';
import { centreSections, sections } from './pages.ts';
import { href, route } from './route.ts';
import { Lost, SiteBar } from './site-bar.tsx';
import { ThemeChoice } from './theme.tsx';

export function Frame(): VNode {
  const { account, health, offers, whyNot, connected, atCentre } = useGateway();
  const { path, query } = useStore(route);
  const leaving = useAction();
  const offered = (atCentre ? centreSections : sections)
    .map((section) => ({ ...section, pages: section.pages.filter(({ needs }) => offers(needs)) }))
    .filter(({ pages }) => pages.length > 0);
  const wanted = path || offered[0]?.pages[0]?.path;
  const section = offered.find(({ pages }) => pages.some((page) => page.path === wanted));
  const page = section?.pages.find((each) => each.path === wanted);
  const tabs = section?.pages.filter(({ under }) => under === undefined) ?? [];
  const Around = section?.around ?? Fragment;
  const plant = chosenSite ?? (atCentre ? 'Centre' : health.data?.plant);
  // A page that is open stays while its site is offline, with what was typed on it.
  const refusal = page && (connected || undefined) && whyNot(page.needs);
  const tab = page?.under ?? page?.path ?? '';
  useEffect(() => {
    document.title = [connected ? page?.title : 'No connection', plant, 'Tagbridge'].filter(Boolean).join(' · ');
  }, [page?.title, plant, connected]);
  useEffect(() => void document.querySelector('main')?.scrollTo(0, 0), [wanted, query.get('name')]);

  return (
    <>
      <header class="top">
        <button type="button" class="skip" onClick={() => document.querySelector('main')?.focus()}>
          Skip to the page
        </button>
        <strong class="brand">{(!isCentre.value && plant) || 'Tagbridge'}</strong>
        <nav aria-label="Main">
          {offered.map(({ title, pages: [first] }) => (
            <a key={title} href={href(first?.path ?? '')} aria-current={title === section?.title && 'page'}>
              {title}
            </a>
          ))}
        </nav>
        <div class="row end">
          {connected && <Attention />}
          <span class="quiet">{account.name}</span>
          <ThemeChoice />
          <button type="button" onClick={() => leaving.run(logOut)}>
            Log out
          </button>
        </div>
      </header>
      {isCentre.value && (
        <SiteBar path={sections.some(({ pages }) => pages.some((each) => each.path === tab)) ? tab : ''} />
      )}
      {!connected && <Lost />}
      <main tabIndex={-1} class={connected ? '' : 'outdated'}>
        <h1 class="unseen">{page?.title}</h1>
        <Failure error={leaving.error} />
        {tabs.length > 1 && (
          <nav class="tabs" aria-label={section?.title}>
            {tabs.map((each) => (
              <a key={each.path} href={href(each.path)} aria-current={each.path === tab && 'page'}>
                {each.title}
              </a>
            ))}
          </nav>
        )}
        <Around>
          <Contained key={wanted}>
            {refusal ? (
              <Notice>{refusal}</Notice>
            ) : page ? (
              <page.component query={query} />
            ) : (
              <Empty>
                There is no such page, or your roles do not open it. <a href={href('account')}>See what you may do.</a>
              </Empty>
            )}
          </Contained>
        </Around>
      </main>
      <DialogHost />
    </>
  );
}

/** What is abnormal, on every page. */
function Attention(): VNode {
  const { health, atCentre } = useGateway();
  const problems = health.data?.problems.length ?? 0;
  const { data } = useQuery<AlarmList>('ListAlarms', { show: 'new', limit: 1 }, { everyMs: 3000 });
  const alarms = data?.total ?? 0;
  return (
    <>
      {problems > 0 && (
        <a href={href(atCentre ? 'sites' : 'overview')} class="plain">
          <State tone="warning">{counted(problems, 'problem')}</State>
        </a>
      )}
      {alarms > 0 && (
        <a href={href('alarms')} class="plain">
          <State tone="bad">{counted(alarms, 'new alarm')}</State>
        </a>
      )}
    </>
  );
}

/** A page that cannot be drawn must not stay on screen with old values. */
function Contained({ children }: { readonly children: ComponentChildren }): ComponentChildren {
  const [error] = useErrorBoundary(reportError);
  return error ? <Failure error={new Error(`this page failed (${error}): reload it`)} /> : children;
}
