import { checkResources } from '../../../dataplane/runtime/config-stream/check-resources.ts';
import { resourceKey } from '../../../common/config/resources.ts';
import { watchedKind } from '../../kinds.ts';
import { apiVersionOf } from '../../kube/api.ts';
import { keyOf } from '../../objects.ts';
import { createCompiler } from '../../compiler.ts';
import { Graph } from '../core/graph/graph.ts';

export const READY = { addresses: [{ type: 'IPAddress', value: '192.0.2.1' }] };

function freeze(value) {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    Object.values(Object.freeze(value)).forEach(freeze);
  }
  return value;
}

/** `id` is `Kind name` or `Kind namespace/name`. The object is frozen, so a compiler that mutates it throws. */
export function object(id, { metadata, ...body } = {}) {
  const [kind, path] = id.split(' ');
  const watched = watchedKind(kind);
  const [name, namespace = watched.namespaced ? 'default' : undefined] = path.split('/').reverse();
  const apiVersion = apiVersionOf({ ...watched, version: watched.versions[0] });
  return freeze({ apiVersion, kind, metadata: { name, namespace, generation: 1, ...metadata }, ...body });
}

export const ourClass = object('GatewayClass sluice', {
  spec: { controllerName: 'sluice.dev/gateway-controller' },
});

export function target(kind, name, sectionName) {
  return { group: 'gateway.networking.k8s.io', kind, name, ...(sectionName && { sectionName }) };
}

function merge(whole, changes) {
  for (const [key, value] of changes) {
    if (value) whole.set(key, freeze(value));
    else if (!whole.delete(key)) throw new Error(`${key} was withdrawn but never given`);
  }
}

/** A compiler and the sum of all that it has emitted. */
export class World {
  graph = new Graph();
  configs = new Map();
  infrastructure = new Map();
  reports = new Map();
  canaries = new Map();

  constructor(objects = [], options = { inCluster: false }) {
    this.compiler = createCompiler(options, this.graph);
    this.put(...objects);
  }

  put(...objects) {
    return this.apply(objects.map((each) => ({ key: keyOf(each), object: each })));
  }

  remove(...objects) {
    return this.apply(objects.map((each) => ({ key: keyOf(each) })));
  }

  apply(changes) {
    return this.#absorb(() => this.compiler.apply(changes));
  }

  setState(gateway, state) {
    return this.#absorb(() => this.compiler.setGatewayState(gateway, state));
  }

  setProgress(key, progress) {
    return this.#absorb(() => this.compiler.setProgress(key, progress));
  }

  resource(key, gateway = 'default/edge') {
    return this.configs.get(gateway)?.get(key);
  }

  /** Gives what one call emitted, by key, and how many computations it took. */
  #absorb(call) {
    const before = this.graph.runs;
    const { configs, infrastructure, reports, plans } = call();
    merge(this.canaries, plans);
    merge(this.infrastructure, infrastructure);
    merge(this.reports, reports);
    const resources = [];
    for (const [gateway, delta] of configs) {
      const config = this.configs.get(gateway) ?? new Map();
      if (delta) this.configs.set(gateway, config);
      else this.configs.delete(gateway);
      // One resource that a proxy refuses would hold up its whole Gateway.
      checkResources(JSON.parse(JSON.stringify(delta?.upserts ?? [])));
      const upserts = (delta?.upserts ?? []).map((resource) => [resourceKey(resource), resource]);
      const changes = [...(delta?.removals ?? []).map((key) => [key, undefined]), ...upserts];
      if (new Map(changes).size < changes.length) throw new Error('one delta names a resource twice');
      merge(config, changes);
      resources.push(...changes.map(([key, resource]) => (resource ? key : `-${key}`)));
    }
    const emitted = [
      ...resources,
      ...reports.keys(),
      ...[...infrastructure.keys()].map((key) => `infrastructure:${key}`),
    ];
    return { emitted: emitted.sort(), runs: this.graph.runs - before };
  }
}

export const HTTP = { name: 'http', port: 80, protocol: 'HTTP' };

export function gateway(name = 'edge', spec = {}, metadata = {}) {
  return object(`Gateway ${name}`, {
    metadata,
    spec: { gatewayClassName: 'sluice', listeners: [HTTP], ...spec },
  });
}

export function route(id, spec = {}) {
  return object(id, { spec: { parentRefs: [{ name: 'edge' }], ...spec } });
}

export function service(name) {
  return object(`Service ${name}`, { spec: { ports: [{ name: 'http', port: 80 }] } });
}

export function slice(name, serviceName, address) {
  return object(`EndpointSlice ${name}`, {
    metadata: { labels: { 'kubernetes.io/service-name': serviceName } },
    ports: [{ name: 'http', port: 3000 }],
    endpoints: [{ addresses: [address] }],
  });
}

export function rateLimit(name, spec, requests = 1) {
  return object(`RateLimitPolicy ${name}`, {
    spec: { limits: [{ name: 'all', requests, window: '1s' }], ...spec },
  });
}

export function tlsSecret(name, { certificate, key }) {
  return object(`Secret ${name}`, { data: { 'tls.crt': btoa(certificate), 'tls.key': btoa(key) } });
}
