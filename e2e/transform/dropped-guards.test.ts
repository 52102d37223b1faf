import { expect, test } from 'vitest';
import { backend, gateway, policy, route, toYaml } from '../testing/manifests.ts';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { findWarnings } from '../../cli/tools/lint/warnings.ts';

test("check warns when a route's policy takes a Gateway's mask away", async () => {
  const targetRefs = [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }];
  const manifests = [
    [gateway(80), backend('app', 3000), route('plain', 'app'), route('packed', 'app')],
    policy('TransformPolicy', 'cards', { targetRefs, response: { json: { mask: [{ path: 'card' }] } } }),
    policy('TransformPolicy', 'packed', { compression: {} }),
  ];
  expect(await checkFiles([folderWith({ 'all.yaml': toYaml(manifests) })], findWarnings)).toMatchObject({
    problems: [],
    warnings: [{ object: 'TransformPolicy default/cards', reason: 'GuardsDropped' }],
  });
});
