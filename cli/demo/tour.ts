import { REQUESTS_PER_MINUTE } from './manifests.ts';
import { ADDRESS, type SampleShop } from './sample-shop.ts';

/** The curl lines to try, each under the status that it gets. */
export function tour({ url, token, file }: SampleShop, dashboard: string): string {
  // Unlike a browser, curl sends even loopback requests to a configured proxy.
  const isProxied = ['http_proxy', 'all_proxy', 'ALL_PROXY'].some((name) => process.env[name]);
  const curl = isProxied ? `curl -i --noproxy ${ADDRESS}` : 'curl -i';
  const bearer = `-H "Authorization: Bearer ${token}"`;
  return `
Try these in another terminal.

# 200: the catalog is public.
${curl} ${url}/catalog

# 401: orders need a token.
${curl} ${url}/orders

# 403: this token may read orders, but not write them.
${curl} ${url}/orders -X POST ${bearer}

# 200: the backend learns who called. After ${REQUESTS_PER_MINUTE} quick calls, the next gets 429.
${curl} ${url}/orders ${bearer}

Watch the traffic, and ask why a request does what it does, at ${dashboard}
The manifests are in ${file}; edit them and the gateway follows.
Press Ctrl-C to stop.
`;
}
