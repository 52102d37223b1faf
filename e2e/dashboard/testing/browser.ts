import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';
import { tool } from '../../../hack/tools/index.ts';

export async function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: await tool('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}

/** `faults` gathers script errors, breaches of the CSP, dialogs, and requests for anything but the dashboard. */
export async function openPage(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(`a dialog: ${dialog.message()}`));
  page.on('console', (message) => {
    const isRefusal = /status of 400|ERR_CONNECTION_REFUSED/.test(message.text());
    if (message.type() === 'error' && !isRefusal) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`a request for ${request.url()}`);
  });
  await page.goto(url);
  return { page, faults };
}
