import { parseBackendId } from '../../../controller/compile/backends/backend-id.ts';
import { AUTHORIZER_CALL } from '../../../dataplane/http/authorizer.ts';
import type { SortedChanges } from '../../../dataplane/http/changes.ts';
import { PROBLEMS } from '../../../dataplane/http/problems.ts';
import type { Exchange } from '../../../dataplane/http/exchange.ts';
import { rootOf } from '../../../dataplane/http/subrequest.ts';
import type { Backend } from '../../../dataplane/upstream/backend.ts';
import type { BackendResource } from '../../../common/config/resources.ts';
import { type Inventory, isUnseen } from '../inventory/inventory.ts';
import { type Delivery, dryRunOf } from './exchange.ts';
import type { Backends } from '../../../dataplane/upstream/backends.ts';
import { upstreamTarget } from '../../../dataplane/upstream/upstream-request.ts';

const IMAGINED_ENDPOINT = { address: '192.0.2.1', port: 80 };
/** A framed CheckResponse with the status OK. */
const GRPC_ALLOWS = Buffer.from([0, 0, 0, 0, 2, 0x0a, 0]);

function answer(exchange: Exchange): void {
  const run = dryRunOf(exchange);
  const { status = 200, headers = {}, body = '{}' } = run.backendReply;
  const named = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  const contentType = exchange.isGrpc ? 'application/grpc' : 'application/json';
  const fields = { 'content-type': contentType, ...Object.fromEntries(named) } as Record<string, string>;
  if (!exchange.isGrpc) return exchange.respond(status, Object.entries(fields).flat(), body);
  // One empty message, which is valid for any method.
  if (!exchange.sendHead(status, Object.entries(fields).flat(), -1)) return;
  exchange.write(Buffer.alloc(5));
  exchange.end(['grpc-status', '0']);
}

function receive(backend: Backend, config: BackendResource, exchange: Exchange): void {
  const run = dryRunOf(exchange);
  const mirror = rootOf(exchange) !== run;
  exchange.backend = backend.id;
  if (config.broken !== undefined) {
    run.notes.add(`Nothing may be sent to ${backend.id}: ${config.broken}`);
    return exchange.refuse(PROBLEMS.brokenBackend);
  }
  if (config.policy !== undefined && !mirror) {
    run.notes.add(`The BackendPolicy of ${backend.id} acts on live health, which is not evaluated.`);
  }
  if (backend.endpoints.length === 0) return exchange.refuse(PROBLEMS.noEndpoint);
  const protocol = AUTHORIZER_CALL.get(exchange);
  if (protocol !== undefined) {
    run.notes.add(
      `The authorizer ${backend.id} is not asked. It is taken to allow the request, and to set no header.`,
    );
    return exchange.respond(200, ['grpc-status', '0'], protocol === 'GRPC' ? GRPC_ALLOWS : '');
  }
  const { method, authority: host } = exchange;
  const headers = exchange.headers.slice();
  const delivery: Delivery = {
    backend: backend.id,
    mirror,
    method,
    host,
    path: upstreamTarget(exchange),
    headers,
    body: '',
  };
  run.deliveries.push(delivery);
  if (exchange.body === undefined) return answer(exchange);
  const chunks: Buffer[] = [];
  exchange.body.pipeTo({
    write: (chunk) => void chunks.push(chunk),
    flush: () => true,
    end() {
      delivery.body = Buffer.concat(chunks).toString();
      answer(exchange);
    },
  });
}

/** Only a cluster knows that a Service has no ready endpoint: manifests do not list pods. */
export function standInBackends(backends: Backends, config: SortedChanges, inventory: Inventory): void {
  const slices = Map.groupBy(config.endpoints.upserts, ({ backend }) => backend);
  for (const resource of config.backend.upserts) {
    const backend = backends.get(resource.id)!;
    const [namespace] = parseBackendId(resource.id).service.split('/');
    const listed = (slices.get(resource.id) ?? []).flatMap(({ endpoints }) => endpoints);
    const known =
      inventory.source === 'cluster' &&
      resource.external === undefined &&
      resource.policy === undefined &&
      !['Service', 'EndpointSlice'].some((kind) => isUnseen(inventory, kind, namespace));
    backend.setEndpoints(known || listed.length > 0 ? listed : [IMAGINED_ENDPOINT]);
    backend.standIn = (exchange) => receive(backend, resource, exchange);
  }
}
