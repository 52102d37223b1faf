import { expect, test } from 'vitest';
import { CONTROLLER_NAME } from '../../../crds/names.ts';
import type { Unseen } from '../inventory/inventory.ts';
import { statusReport } from './report.ts';

const object = (kind: string, name: string, spec: object, status?: object) => ({
  apiVersion: 'gateway.networking.k8s.io/v1',
  kind,
  metadata: { name, generation: 1, ...(kind !== 'GatewayClass' && { namespace: 'shop' }) },
  spec,
  status,
});
const conditions = (status: string, message = '') => [
  { type: 'Programmed', status, reason: 'Invalid', message, observedGeneration: 1 },
];
const gateway = (name: string, gatewayClassName: string, status?: object) =>
  object(
    'Gateway',
    name,
    { gatewayClassName, listeners: [{ name: 'a', protocol: 'HTTP', port: 80 }] },
    status,
  );
const route = (name: string, parent: string) => object('HTTPRoute', name, { parentRefs: [{ name: parent }] });
const CLASSES = [
  object('GatewayClass', 'sluice', { controllerName: CONTROLLER_NAME }, { conditions: conditions('True') }),
  object('GatewayClass', 'other', { controllerName: 'example.com/other' }),
];

async function problemsOf(objects: object[], unseen: Unseen[] = []): Promise<string[]> {
  const inventory = { source: 'cluster', objects, refusals: {}, problems: [], unseen };
  const { problems } = await statusReport(inventory, { gateways: [], omitted: 0 });
  return problems.map((problem) => `${problem.object}: ${problem.message}`);
}

test("names a misspelt class or parent, and leaves another controller's objects alone", async () => {
  const theirs = [gateway('theirs', 'other'), route('theirs', 'theirs')];
  expect(await problemsOf([...CLASSES, ...theirs, gateway('web', 'slucie'), route('app', 'wbe')])).toEqual([
    'Gateway shop/web: GatewayClass slucie does not exist; create it or correct the name.',
    'HTTPRoute shop/app: Gateway shop/wbe does not exist; create it or correct the name.',
  ]);
});

test('does not take a parent that cannot be read for a missing one', async () => {
  const hidden = (kind: string) => [{ kind, except: [], reason: 'not allowed' }];
  expect(await problemsOf([gateway('theirs', 'other')], hidden('GatewayClass'))).toEqual([]);
  expect(await problemsOf([route('app', 'web')], hidden('Gateway'))).toEqual([
    'HTTPRoute shop/app: The controller has written no status for it.',
  ]);
});

test("gives a Gateway's fault once, and not again for each listener", async () => {
  const listeners = [
    { name: 'a', conditions: conditions('False', 'The name is taken.') },
    { name: 'b', conditions: conditions('False', 'No certificate.') },
  ];
  const status = { conditions: conditions('False', 'The name is taken.'), listeners };
  expect(await problemsOf([...CLASSES, gateway('web', 'sluice', status)])).toEqual([
    'Gateway shop/web: The name is taken.',
    'Gateway shop/web: Listener b: No certificate.',
  ]);
});
