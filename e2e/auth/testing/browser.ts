import { send } from '../../../dataplane/testing/net.ts';
import { expectRefused } from './site.ts';

/** A cookie jar that follows redirects, for what a real browser will not let a test see or do. */
export class PlainBrowser {
  cookies = new Map();

  /** The headers of a navigation. */
  get headers() {
    return { accept: 'text/html', cookie: [...this.cookies].map((pair) => pair.join('=')).join('; ') };
  }

  keep(reply) {
    for (const line of reply.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
    return reply;
  }

  /** Logs in as `user` from the page at `path`, and gives the callback's path and query without visiting it. */
  async reachCallback(site, user = 'ada', path = '/orders') {
    let reply = this.keep(await expectRefused(site, 302, this.headers, { path }));
    let url = new URL(reply.headers.location);
    const atProvider = new PlainBrowser();
    while (url.pathname !== '/oauth2/callback') {
      const form = url.pathname.startsWith('/interaction/') && { method: 'POST', body: `login=${user}` };
      reply = atProvider.keep(await send(url, { headers: atProvider.headers, ...form }));
      if (!reply.headers.location) throw new Error(reply.text);
      url = new URL(reply.headers.location, url);
    }
    return url.pathname + url.search;
  }

  /** Gives the callback's reply. */
  async logIn(site, user, path) {
    const callback = await this.reachCallback(site, user, path);
    return this.keep(await expectRefused(site, 302, this.headers, { path: callback }));
  }
}
