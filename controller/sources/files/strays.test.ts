import { expect, test } from 'vitest';
import { checkFiles } from './check.ts';
import { folderWith } from './testing/files.ts';

const manifests = (defaultScope: string) => `apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: edge}
spec:
  gatewayClassName: sluice
  defaultScope: ${defaultScope}
  listeners: [{name: http, port: 80, protocol: HTTP}]
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: orders}
spec: {useDefaultGateways: All}
`;

test.each([
  ['All', []],
  ['None', ['NoMatchingParent']],
])('a route that names no parent, beside a Gateway of defaultScope %s', async (scope, reasons) => {
  const { problems } = await checkFiles([folderWith({ 'all.yaml': manifests(scope) })]);
  expect(problems.map(({ reason }) => reason)).toEqual(reasons);
});
