import { expect } from 'vitest';
import { compileBackendPolicy } from '../../../controller/features/backend-policy/policy.ts';
import * as backendPolicy from '../../../crds/backend-policy/schema.ts';
import { backend, httpRoute, rule, send, startBackend, startGateway } from '../../testing/index.ts';

/** What the compiler makes of a spec. `extra` adds what it would resolve, such as `failover`. */
export function policy(spec = {}, extra = {}) {
  const parsed = backendPolicy.spec.parse({ targetRefs: [{ kind: 'Service', name: 'app' }], ...spec });
  return { ...compileBackendPolicy('BackendPolicy/default/app', parsed, { inCluster: false }), ...extra };
}

export const eventually = (read) => expect.poll(read, { timeout: 15_000, interval: 10 });

/** A backend that answers with its port. Set `status`, `health` or `holding` to make it misbehave. */
export async function startApp(fields = {}, host = undefined) {
  const app = { status: 200, health: 200, holding: false, held: [], served: 0, checks: 0, ...fields };
  const started = await startBackend((request, response) => {
    if (request.url === '/healthz') {
      app.checks++;
      if (app.health !== 'hang') response.writeHead(app.health).end();
      return;
    }
    app.served++;
    const answer = () => response.writeHead(app.status).end(String(app.port));
    if (app.holding) app.held.push(answer);
    else request.resume().on('end', answer);
  }, host);
  app.release = () => {
    app.holding = false;
    for (const answer of app.held.splice(0)) answer();
  };
  return Object.assign(app, started);
}

export const startApps = (count) => Promise.all(Array.from({ length: count }, () => startApp()));

export const portsOf = (apps) => apps.map(({ port }) => port);

/** Adds ways to send requests and to read the metrics of the backend `app`. */
export function withProbes(gateway) {
  const get = (options) => send(gateway.url, options);
  return {
    ...gateway,
    get,
    async repeat(count, options) {
      const replies = [];
      for (let i = 0; i < count; i++) replies.push(await get(options));
      return replies;
    },
    async metric(name, labels = {}) {
      const reading = gateway.dataPlane.metrics.read().find((each) => each.name === `sluice_${name}`);
      const wanted = Object.entries({ backend: 'app', ...labels }).map(([key, value]) => `${key}="${value}"`);
      return reading?.values[reading.series.findIndex((each) => wanted.every((pair) => each.includes(pair)))];
    },
  };
}

/** A gateway that sends everything to the backend `app`, whose endpoints are `ports`. */
export async function startFleet(
  ports,
  config,
  { ruleFields = {}, more = [], fields = {}, ...options } = {},
) {
  const resources = [
    backend('app', ports, { policy: config, ...fields }),
    httpRoute('app', [rule(ruleFields)]),
    more,
  ];
  return withProbes(await startGateway(resources, options));
}

export const statuses = (replies) => replies.map(({ status }) => status);

export const servers = (replies) => new Set(replies.map(({ text }) => Number(text)));
