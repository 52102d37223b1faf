import { compileRateLimitPolicy } from '../../controller/features/rate-limit/policy.ts';
import * as rateLimitPolicy from '../../crds/rate-limit/schema.ts';
import * as testing from '../../dataplane/testing/index.ts';

/** A policy resource, from what a user would write under `spec`. `name` is `namespace/name`. */
export function limitPolicy(name: string, spec: object) {
  const config = compileRateLimitPolicy(rateLimitPolicy.spec.parse(spec));
  return { type: 'policy', id: `RateLimitPolicy/${name}`, kind: 'RateLimitPolicy', config };
}

export function guardedRoute(name: string, policies: { id: string }[]) {
  const rules = [testing.rule({ matches: [testing.prefix(`/${name}`)] })];
  return testing.httpRoute(name, rules, { policies: policies.map(({ id }) => id) });
}

/** A proxy in this process with `policies` on the routes `/a` and `/b`. `/a/hold` waits for `release()`. */
export async function startLimited(policies: { id: string }[], settings: object = {}) {
  const held = [];
  const backend = await testing.startBackend((request, response) => {
    if (request.url.endsWith('/hold')) held.push(response);
    else response.end();
  });
  const gateway = await testing.startGateway([
    testing.settings({ trustedProxies: ['127.0.0.1'], ...settings }),
    testing.backend('app', backend.port),
    policies,
    ['a', 'b'].map((name) => guardedRoute(name, policies)),
  ]);
  const get = (headers: object = {}, path = '/a', options: object = {}) =>
    testing.send(gateway.url + path, { headers, ...options });
  return {
    ...gateway,
    get,
    reached: () => backend.requests.length,
    release: () => held.splice(0).forEach((response) => response.end()),
    metrics: () => testing.scrapeOf(gateway.dataPlane.metrics),
    /** One request after another, each with its own headers. */
    async statuses(...requests: object[]) {
      const statuses = [];
      for (const headers of requests) statuses.push((await get(headers)).status);
      return statuses;
    },
  };
}
