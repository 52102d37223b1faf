import { expect } from 'vitest';
import { compileValidationPolicy } from '../../controller/features/validation/policy.ts';
import * as validationPolicy from '../../crds/validation/schema.ts';
import * as testing from '../../dataplane/testing/index.ts';

export const JSON_TYPE = { 'content-type': 'application/json' };
export const FORM = 'application/x-www-form-urlencoded';
export const CHUNKED = { 'transfer-encoding': 'chunked' };

export function inline(document: object) {
  return { inline: JSON.stringify(document) };
}

/** A proxy in this process, with a policy compiled from `spec` on its one route. */
export async function startValidated(spec: object, { handler = undefined, policies = [] } = {}) {
  const config = JSON.parse(JSON.stringify(compileValidationPolicy(validationPolicy.spec.parse(spec))));
  const all = [
    { type: 'policy', id: 'ValidationPolicy/default/p', kind: 'ValidationPolicy', config },
    ...policies,
  ];
  const backend = await testing.startBackend(handler);
  const gateway = await testing.startGateway([
    testing.backend('app', backend.port),
    all,
    testing.httpRoute('app', [testing.rule()], { policies: all.map(({ id }) => id) }),
  ]);

  /** `line` is such as `POST /orders`. Checks that a request reaches the backend if and only if it passes. */
  async function send(line: string, body = undefined, headers: object = body === undefined ? {} : JSON_TYPE) {
    const [method, path] = line.split(' ');
    const bytes = typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body;
    const length = bytes && !headers['transfer-encoding'] && { 'content-length': Buffer.byteLength(bytes) };
    const before = backend.requests.length;
    const reply = await testing.send(gateway.url, {
      method,
      path,
      body: bytes,
      headers: { ...headers, ...length },
    });
    const refused = reply.headers['content-type'] === 'application/problem+json';
    expect(backend.requests.length - before, line).toBe(refused ? 0 : 1);
    return reply;
  }

  return {
    ...gateway,
    backend,
    send,
    /** The status, and then the fields at fault. */
    async outcome(...request) {
      const { status, json } = await send(...request);
      return [status, ...(json?.errors ?? []).map(({ field }) => field)].join(' ');
    },
    async count(result: string) {
      const metrics = await testing.scrapeOf(gateway.dataPlane.metrics);
      return Number(
        new RegExp(`^sluice_validation_requests_total.*result="${result}".* (\\d+)$`, 'm').exec(metrics)[1],
      );
    },
  };
}

/** A proxy whose one operation, `POST /`, takes this content. */
export async function posting(content: object, spec: object = {}, options: object = {}) {
  const paths = { '/': { post: { requestBody: { required: true, content } } } };
  const gateway = await startValidated({ openAPI: inline({ openapi: '3.0.3', paths }), ...spec }, options);
  return {
    ...gateway,
    post: (type: string, body) => gateway.outcome('POST /', body, { 'content-type': type }),
  };
}
