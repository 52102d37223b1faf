import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { constants, zstdCompressSync } from 'node:zlib';
import { DryRunGateway } from '../../cli/tools/dry-run/gateway.ts';
import { modelOf } from '../../cli/tools/dry-run/model.ts';
import { parseRequest } from '../../cli/tools/dry-run/request.ts';
import { entrancesFor } from '../../cli/tools/explain/listeners.ts';
import { loadFiles } from '../../cli/tools/inventory/files.ts';
import type { Request } from './requests.ts';

const ORIGIN = 'http://api.test';

export interface Reply {
  status: number;
  /** The problem, if the gateway refused. */
  text: string;
}

function manifests(description: Buffer): string {
  const params = { [constants.ZSTD_c_compressionLevel]: 6, [constants.ZSTD_c_windowLog]: 25 };
  return `
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: api}
spec: {gatewayClassName: sluice, listeners: [{name: http, protocol: HTTP, port: 80}]}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: api}
spec: {parentRefs: [{name: api}], rules: [{backendRefs: [{name: api, port: 80}]}]}
---
apiVersion: v1
kind: Service
metadata: {name: api}
spec: {selector: {app: api}, ports: [{port: 80}]}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: ValidationPolicy
metadata: {name: api}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: api}]
  openAPI: {configMapRef: {name: api, key: api}}
---
apiVersion: v1
kind: ConfigMap
metadata: {name: api}
binaryData: {api: ${zstdCompressSync(description, { params }).toString('base64')}}
`;
}

/** Through the compiler and the proxy's pipeline, as `sluice test` runs them: no socket is opened. */
export async function replay(description: Buffer, requests: Request[]): Promise<Reply[]> {
  const folder = await mkdtemp(join(tmpdir(), 'sluice-descriptions-'));
  await writeFile(join(folder, 'api.yaml'), manifests(description));
  const model = await modelOf(await loadFiles([folder]).finally(() => rm(folder, { recursive: true })));
  const entrance = entrancesFor(model, parseRequest({ url: ORIGIN }), undefined)[0]!;
  const gateway = await DryRunGateway.start(model, entrance.gateway, false);
  const [policy] = model.configs.get(entrance.gateway)!.policy.upserts;
  const operations = policy?.kind === 'ValidationPolicy' ? policy.config.openApi!.operations : [];
  const closed = [...new Set(operations.flatMap((operation) => operation.closed ?? []))];
  const replies: Reply[] = [];
  for (const { method, target, headers, body } of requests) {
    const request = { method, url: ORIGIN + target, headers, body };
    const run = await gateway.send(entrance.listener, request, parseRequest(request));
    const detail = run.failure === 'operation_closed' ? closed.join(' ') : Buffer.concat(run.replyChunks);
    replies.push({ status: run.status, text: run.failure === undefined ? '' : `${run.failure} ${detail}` });
  }
  await gateway.close();
  return replies;
}
