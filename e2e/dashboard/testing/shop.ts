import { createHash } from 'node:crypto';
import { backend, gateway, policy, route } from '../../testing/manifests.ts';

export const KEYS = {
  acme: 'key-of-acme-0123456789abcdef0123456789',
  globex: 'key-of-globex-0123456789abcdef01234567',
};
export const BACKEND_TOKEN = 'token-for-the-backend';
export const GLOBEX_DIGEST = createHash('sha256').update(KEYS.globex).digest('hex');

const SLUICE = 'gateway.sluice.dev/v1alpha1';

export function consumer(name: string, spec: object) {
  return { apiVersion: SLUICE, kind: 'Consumer', metadata: { name, labels: { api: 'orders' } }, spec };
}

export function openApi(title: string, description: string, summary = 'List orders') {
  const responses = { 200: { description: 'OK' } };
  const paths = {
    '/orders': { get: { summary, responses }, post: { summary: 'Place an order', responses } },
    '/orders/export': { get: { summary: 'Export every order as CSV', deprecated: true, responses } },
  };
  return JSON.stringify({ openapi: '3.1.0', info: { title, version: '1.4.0', description }, paths });
}

/** Uses each part of the dashboard, and has one fault: `reviews` names a Service that does not exist. */
export function shop(port: number, backendPort: number, document: string) {
  const filters = [
    {
      type: 'RequestHeaderModifier',
      requestHeaderModifier: { set: [{ name: 'X-Backend', value: BACKEND_TOKEN }] },
    },
  ];
  return [
    gateway(port),
    ['orders', 'catalog', 'checkout', 'checkout-v2'].map((name) => backend(name, backendPort)),
    route('orders', 'orders', { filters }),
    route('catalog', 'catalog'),
    route('checkout', 'checkout'),
    route('reviews', 'reviews'),
    { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'acme' }, stringData: { key: KEYS.acme } },
    {
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: { name: 'api' },
      data: { openapi: document, other: BACKEND_TOKEN },
    },
    consumer('acme', { tier: 'gold', apiKeys: [{ secretRef: { name: 'acme', key: 'key' } }] }),
    consumer('globex', { tier: 'free', apiKeys: [{ sha256: GLOBEX_DIGEST }] }),
    policy('AuthPolicy', 'orders', {
      authentication: [
        {
          name: 'partners',
          apiKey: { header: 'X-API-Key', consumerSelector: { matchLabels: { api: 'orders' } } },
        },
      ],
    }),
    policy('RateLimitPolicy', 'orders', {
      limits: [
        {
          name: 'free',
          requests: 3,
          window: '1h',
          by: ['identity.subject'],
          when: "identity.tier == 'free'",
        },
      ],
    }),
    policy('ValidationPolicy', 'orders', { openAPI: { configMapRef: { name: 'api', key: 'openapi' } } }),
    policy('TransformPolicy', 'orders', {
      deprecation: { since: '2026-01-01T00:00:00Z', sunset: '2099-06-30T00:00:00Z' },
    }),
    policy('CachePolicy', 'catalog', {}),
    {
      apiVersion: SLUICE,
      kind: 'Canary',
      metadata: { name: 'checkout' },
      spec: {
        targetRef: { group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name: 'checkout' },
        backendRef: { name: 'checkout-v2', port: 80 },
        steps: [10, 25, 50, 100],
        stepDuration: '30s',
        analysis: { minRequests: 20, maxErrorPercent: 50, maxLatencyIncreasePercent: 1000 },
      },
    },
  ];
}
