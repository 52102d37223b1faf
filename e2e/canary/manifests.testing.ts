import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { startBackend } from '../../dataplane/testing/index.ts';

const own = (kind: string, name: string, spec: object) => ({
  apiVersion: 'gateway.sluice.dev/v1alpha1',
  kind,
  metadata: { name },
  spec,
});

/** A quick Canary for the HTTPRoute of the same name. Latency is left alone, as a busy machine distorts it. */
export function canary(name: string, backendRef: object, spec: object = {}) {
  return own('Canary', name, {
    targetRef: { group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name },
    backendRef,
    steps: [50, 100],
    stepDuration: '1s',
    analysis: { minRequests: 20, maxLatencyIncreasePercent: 1_000_000 },
    ...spec,
  });
}

export const composition = (name: string, spec: object) => own('Composition', name, spec);

/** Takes only what the Standard Webhooks library verifies. */
export async function startReceiver() {
  const key = `whsec_${randomBytes(32).toString('base64')}`;
  const received = [];
  const { port, stop } = await startBackend(async (request, response) => {
    received.push(new Webhook(key).verify(await text(request), request.headers));
    response.end();
  });
  return {
    stop,
    secret: { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'hook' }, stringData: { key } },
    webhooks: [{ name: 'chat', url: `http://127.0.0.1:${port}`, secretRef: { name: 'hook', key: 'key' } }],
    story: (name: string) =>
      received.filter(({ data }) => data.name === name).map(({ type, data }) => `${type} ${data.weight}`),
  };
}
