import type { ServerResponse } from 'node:http';
import { startBackend } from '../../../dataplane/testing/net.ts';
import { policy } from '../../testing/manifests.ts';

/** Numbers its replies, and keeps those to a path that ends in `/slow` until `finish`. */
export async function startApp() {
  const waiting: ServerResponse[] = [];
  const app = await startBackend((request, response) => {
    if (request.url.endsWith('/slow')) waiting.push(response);
    else response.setHeader('cache-control', 'max-age=600').end(String(app.requests.length));
  });
  return {
    ...app,
    waiting,
    finish: () => waiting.splice(0).forEach((response) => response.end()),
    reached: (path: string): number => app.requests.filter(({ url }) => url === path).length,
  };
}

export function backendPolicy(service: string, spec: object) {
  return policy('BackendPolicy', service, {
    targetRefs: [{ group: '', kind: 'Service', name: service }],
    ...spec,
  });
}
