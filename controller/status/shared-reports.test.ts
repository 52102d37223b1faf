import { expect, it } from 'vitest';
import { CONTROLLER_NAME } from '../../crds/names.ts';
import { gateway, object, ourClass, World } from '../compile/testing/world.ts';
import { keyOf } from '../objects.ts';
import { mergeStatus } from './merge-status.ts';
import { SharedReports } from './shared-reports.ts';

const SECOND = `${CONTROLLER_NAME}-internal`;

it.each([0, 1])('settles on the release that uses a policy, when release %i writes first', (first) => {
  const targetRefs = [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }];
  const policy = { ...object('HTTPPolicy https', { spec: { targetRefs, requireHTTPS: true } }) };
  const all = [ourClass, object('GatewayClass internal', { spec: { controllerName: SECOND } }), policy];
  const objects = new Map(all.map((each) => [keyOf(each), each]));
  // Each release sees the Gateway, which is of a class that only the second serves.
  const releases = [
    [CONTROLLER_NAME, 'internal'],
    [SECOND, 'sluice'],
  ].map(([name, gatewayClassName]) => {
    const { reports } = new World([ourClass, gateway('edge', { gatewayClassName }), structuredClone(policy)]);
    const shared = new SharedReports({ objects, reports, plans: new Map() }, name);
    return () => (policy.status = mergeStatus(policy, shared.get(keyOf(policy))?.status, new Date(), name));
  });
  for (const turn of [0, 1, 2]) releases[(first + turn) % 2]();
  const settled = structuredClone(policy.status);
  expect(settled).toMatchObject({
    conditions: [{ type: 'Ready', status: 'True' }, { message: SECOND }],
    ancestors: [{ controllerName: SECOND }],
  });
  for (const write of releases) expect(write()).toEqual(settled);
});
