import { dashed, removeHeadersWhere } from '../../../http/headers.ts';
import { headersNamed, type Protocol } from './protocol.ts';

export const http: Protocol = {
  ask: ({ path, headers }, { pathPrefix = '', requestHeaders }, body) => ({
    path: pathPrefix + path,
    headers: headersNamed(headers, requestHeaders),
    body,
    http2: false,
  }),

  // The transport has already dropped the reply's hop-by-hop fields, and those that `Connection` names.
  read({ status, headers, body }, { responseHeaders = [] }) {
    if (status >= 500) throw new Error(`it answered ${status}`);
    if (status !== 200) return { status, headers, body };
    return {
      allow(exchange) {
        // A backend trusts these, so a client's own must go even where the authorizer sends none.
        const trusted = responseHeaders.map(dashed);
        removeHeadersWhere(exchange.headers, (name) => trusted.includes(dashed(name)));
        exchange.forbidTrailers(trusted);
        exchange.headers.push(...headersNamed(headers, responseHeaders));
      },
    };
  },
};
