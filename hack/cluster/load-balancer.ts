// Gives each LoadBalancer Service an address; kube-proxy then routes it. Usage: load-balancer.ts STATE_DIR
import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'yaml';
import { AddressPool } from './addresses.ts';

interface Service {
  metadata: { namespace: string; name: string; uid: string };
  spec: { type: string; loadBalancerIP?: string };
  status: { loadBalancer?: { ingress?: { ip?: string }[] } };
}

interface Kubeconfig {
  clusters: [{ cluster: { server: string; 'certificate-authority-data': string } }];
  users: [{ user: { 'client-certificate-data': string; 'client-key-data': string } }];
}

const kubeconfig = parse(readFileSync(join(process.argv[2]!, 'kubeconfig'), 'utf8')) as Kubeconfig;
const { cluster } = kubeconfig.clusters[0];
const { user } = kubeconfig.users[0];
const tls = {
  ca: Buffer.from(cluster['certificate-authority-data'], 'base64'),
  cert: Buffer.from(user['client-certificate-data'], 'base64'),
  key: Buffer.from(user['client-key-data'], 'base64'),
};

function call(method: string, path: string, body?: unknown): Promise<IncomingMessage> {
  const headers = { 'content-type': 'application/merge-patch+json' };
  return new Promise((resolve, reject) => {
    request(cluster.server + path, { method, headers, ...tls }, resolve)
      .on('error', reject)
      .end(JSON.stringify(body));
  });
}

function addressOf(service: Service): string | undefined {
  return service.status.loadBalancer?.ingress?.[0]?.ip;
}

async function reconcile(pool: AddressPool, service: Service): Promise<void> {
  const { namespace, name, uid } = service.metadata;
  const ip = pool.assign(uid, service.spec.loadBalancerIP);
  if (ip === addressOf(service)) return;
  const status = { loadBalancer: { ingress: ip ? [{ ip }] : null } };
  const response = await call('PATCH', `/api/v1/namespaces/${namespace}/services/${name}/status`, { status });
  const reply = await text(response);
  if (response.statusCode !== 200 && response.statusCode !== 404) throw new Error(reply);
  console.log(`${namespace}/${name}: ${ip ?? 'no address'}`);
}

async function listAndWatch(): Promise<void> {
  const list = JSON.parse(await text(await call('GET', '/api/v1/services'))) as {
    metadata: { resourceVersion: string };
    items: Service[];
  };
  const pool = new AddressPool();
  const balanced = new Map<string, Service>();
  for (const service of list.items.filter((item) => item.spec.type === 'LoadBalancer')) {
    balanced.set(service.metadata.uid, service);
    if (addressOf(service)) pool.assign(service.metadata.uid, addressOf(service));
  }
  for (const service of balanced.values()) await reconcile(pool, service);

  const events = await call(
    'GET',
    `/api/v1/services?watch=1&resourceVersion=${list.metadata.resourceVersion}`,
  );
  try {
    for await (const line of createInterface({ input: events })) {
      const { type, object } = JSON.parse(line) as { type: string; object: Service };
      if (type === 'ERROR') return;
      if (type !== 'DELETED' && object.spec.type === 'LoadBalancer') {
        balanced.set(object.metadata.uid, object);
        await reconcile(pool, object);
      } else if (balanced.delete(object.metadata.uid)) {
        pool.release(object.metadata.uid);
        // Another Service may be waiting for the freed address.
        for (const service of balanced.values()) await reconcile(pool, service);
      }
    }
  } finally {
    events.destroy();
  }
}

for (;;) {
  await listAndWatch().catch((error: Error) => console.error(error.message));
  await sleep(500);
}
