import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { REPOSITORY } from './cluster.ts';

const GATEWAY_GROUP = 'gateway.networking.k8s.io';

export const readObjects = (file: string) =>
  parseAllDocuments(readFileSync(join(REPOSITORY, file), 'utf8')).map((document) => document.toJS());

export const shopExample = () =>
  readdirSync(join(REPOSITORY, 'examples/cluster')).flatMap((file) =>
    readObjects(`examples/cluster/${file}`),
  );

const inShop = (apiVersion: string) => (kind: string, name: string, spec: object) => ({
  apiVersion,
  kind,
  metadata: { name, namespace: 'shop' },
  spec,
});

const gatewayApiObject = inShop(`${GATEWAY_GROUP}/v1`);
export const sluiceObject = inShop('gateway.sluice.dev/v1alpha1');
export const targeting = (kind: string, name: string) => [{ group: GATEWAY_GROUP, kind, name }];

export const gateway = (name: string, spec: object = {}) =>
  gatewayApiObject('Gateway', name, {
    gatewayClassName: 'sluice',
    listeners: [{ name: 'http', port: 80, protocol: 'HTTP' }],
    ...spec,
  });

/** Serves `/NAME` from the example's backend, and stamps replies with `edition`. */
export const route = (name: string, edition = '0', backend = 'orders') =>
  gatewayApiObject('HTTPRoute', name, {
    parentRefs: [{ name: 'web' }],
    rules: [
      {
        matches: [{ path: { value: `/${name}` } }],
        filters: [
          {
            type: 'ResponseHeaderModifier',
            responseHeaderModifier: { set: [{ name: 'Edition', value: edition }] },
          },
        ],
        backendRefs: [{ name: backend, port: 80 }],
      },
    ],
  });
