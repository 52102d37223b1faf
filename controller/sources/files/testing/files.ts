import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { FileSource } from '../source.ts';

export const ROUTE = `apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: orders}
spec:
  parentRefs: [{name: edge}]
  rules:
    - name: all
      backendRefs: [{name: orders, port: 80}]
`;

export const POLICY = `apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: orders}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}]
  authentication:
    - name: partners
      apiKey: {consumerSelector: {matchLabels: {api: orders}}}
  authorization:
    - name: writers
      scopes: [orders:write]
`;

/** A folder that lasts as long as the test. */
export function folderWith(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-files-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export async function load(content: string | Buffer) {
  return (await new FileSource([folderWith({ 'a.yaml': content })]).load()).snapshot;
}
