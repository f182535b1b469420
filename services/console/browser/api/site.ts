/**
 * The site that a centre's console shows. It is in the URL's query, so choosing another loads the console anew: no
 * answer, stream, dialog or unsaved text of one site can outlive the choice of another.
 */
export const chosenSite: string | undefined = new URLSearchParams(location.search).get('site') || undefined;

// The Back button may bring a page out of the browser's cache, with the values that it showed then.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
