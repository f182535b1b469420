import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { chromium, type Page } from 'playwright-core';

const executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium';

/** A real Chromium that talks to loopback alone. */
export async function startBrowser() {
  if (!existsSync(executablePath)) {
    throw new Error(`${executablePath} is missing: install test/console/debian-packages.txt, or set CHROMIUM`);
  }
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  /** Uncaught errors, breaches of the page's policy, and any dialog that a script opened. */
  const faults: string[] = [];

  /** With cookies of its own. */
  async function newPage() {
    const page = await (await browser.newContext({ viewport: { width: 1280, height: 760 } })).newPage();
    page.setDefaultTimeout(Number(process.env.CONSOLE_TIMEOUT_MS ?? 60_000));
    page.on('pageerror', (error) => faults.push(`${error.stack}`));
    page.on('console', (message) => /Content.Security|Trusted/i.test(message.text()) && faults.push(message.text()));
    page.on('dialog', (dialog) => {
      faults.push(`a dialog: ${dialog.message()}`);
      return dialog.accept();
    });
    return page;
  }

  return { newPage, faults, close: () => browser.close() };
}

export const press = (page: Page, name: string | RegExp) => page.getByRole('button', { name, exact: true }).click();
export const see = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
export const field = (page: Page, label: string) =>
  page.getByLabel(label, { exact: true }).filter({ visible: true }).last();
export const line = (page: Page, text: string | RegExp) => page.getByRole('treeitem').filter({ hasText: text });

export async function open(page: Page, path: string) {
  await page.goto(new URL(`#/${path}`, page.url()).href);
}

export async function fill(page: Page, values: Record<string, string>) {
  for (const [label, value] of Object.entries(values)) await field(page, label).fill(value);
}

/** Presses the dialog's button, and waits for the dialog to close. */
export async function confirm(page: Page, name: string) {
  const dialog = page.getByRole('dialog');
  await dialog.getByRole('button', { name, exact: true }).click();
  await dialog.waitFor({ state: 'detached' });
}

/** Saves a picture, and another in the dark theme, if CONSOLE_SHOTS names a folder. */
export async function shoot(page: Page, name: string) {
  const folder = process.env.CONSOLE_SHOTS;
  if (!folder) return;
  await page.screenshot({ path: join(folder, `${name}.png`) });
  const setTheme = (theme: string) =>
    page.evaluate((to) => document.documentElement.setAttribute('data-theme', to), theme);
  await setTheme('dark');
  await page.screenshot({ path: join(folder, `${name}-dark.png`) });
  await setTheme('auto');
}
