import { createStore } from '../api/store.ts';

export interface Route {
  /** Such as `configuration/device`. */
  readonly path: string;
  readonly query: URLSearchParams;
}

function read(): Route {
  const [path = '', query = ''] = location.hash.replace(/^#\/?/, '').split('?');
  return { path, query: new URLSearchParams(query) };
}

export const route = createStore(read());
addEventListener('hashchange', () => route.set(read()));

export function href(path: string, query: Record<string, string> = {}): string {
  const text = new URLSearchParams(query).toString();
  return `#/${path}${text && `?${text}`}`;
}

/** A page of another site, or with null of the centre itself. */
export function hrefAt(site: string | null, path: string, query?: Record<string, string>): string {
  return `${location.pathname}${site === null ? '' : `?${new URLSearchParams({ site })}`}${href(path, query)}`;
}

export function go(path: string, query?: Record<string, string>): void {
  location.hash = href(path, query);
}

/** Leaves no entry in the browser's history. */
export function replace(path: string, query?: Record<string, string>): void {
  history.replaceState(null, '', href(path, query));
  route.set(read());
}

export type PageProps = Pick<Route, 'query'>;
