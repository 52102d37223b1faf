import { gateway, policy, route } from '../../../e2e/testing/manifests.ts';
import { CHECKED, checkResult, jsonOf } from '../check.ts';
import { guarded } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, times } from '../trial.ts';

const GROUP = 'gateway.networking.k8s.io';
const MAX_PARENTS = 32;
const MAX_BACKENDS = 16;
const MISSING_NAME_LENGTH = 60;

type Entries = { conditions: { message: string }[] }[];

/** The ancestors or parents that the controller would write on the object named `shown`. */
async function entriesOf(rig: Rig, kind: string, objects: object[]): Promise<Entries> {
  const result = await checkResult(rig, { 'a.json': jsonOf(objects) });
  const { status } = result.objects.find((object) => object.kind === kind && object.name === 'shown')!;
  return (status.ancestors ?? status.parents) as Entries;
}

const inGroups = <Item>(items: Item[], size: number) =>
  times(Math.ceil(items.length / size), (i) => items.slice(i * size, (i + 1) * size));

/** That many Gateways, and as few routes as lead from them all to the backend. */
function manyGateways(count: number) {
  const names = times(count, (i) => ({ name: `g${i}` }));
  const routes = inGroups(names, MAX_PARENTS).map((parentRefs, i) => {
    const made = route(`r${i}`, 'backend');
    return { ...made, spec: { ...made.spec, parentRefs } };
  });
  return { routes, objects: [names.map((metadata, i) => ({ ...gateway(9000 + i), metadata })), routes] };
}

const ancestors = { ...CHECKED, limit: '16', at: false, above: /^16$/, farSize: 512 } as const;

export const statuses: Area = {
  name: 'statuses',
  trials: [
    {
      ...ancestors,
      row: 'policies.md: status.ancestors',
      what: "a policy's ancestors",
      async attempt(count, rig) {
        const { routes, objects } = manyGateways(count);
        const targetRefs = routes.map(({ kind, metadata }) => ({ group: GROUP, kind, ...metadata }));
        const shown = policy('CachePolicy', 'shown', { targetRefs });
        return String((await entriesOf(rig, shown.kind, [objects, shown])).length);
      },
    },
    {
      ...ancestors,
      row: 'status.md: Ancestors in',
      what: "a BackendTLSPolicy's ancestors",
      async attempt(count, rig) {
        const spec = {
          targetRefs: [{ group: '', kind: 'Service', name: 'backend' }],
          validation: { hostname: 'a.test', wellKnownCACertificates: 'System' },
        };
        const shown = {
          apiVersion: `${GROUP}/v1`,
          kind: 'BackendTLSPolicy',
          metadata: { name: 'shown' },
          spec,
        };
        return String((await entriesOf(rig, shown.kind, [manyGateways(count).objects, shown])).length);
      },
    },
    {
      ...CHECKED,
      row: 'policies.md: Other policies',
      limit: '5',
      what: 'policies that a message names',
      at: /^5 named$/,
      above: /^0 named, more than 5$/,
      async attempt(count, rig) {
        const shown = policy('CachePolicy', 'shown', {
          targetRefs: [{ group: GROUP, kind: 'Gateway', name: 'edge' }],
        });
        const others = times(count, (i) => guarded('CachePolicy', `other-${i}`, {}));
        const [ancestor] = await entriesOf(rig, shown.kind, [others, shown]);
        const { message } = ancestor!.conditions[0]!;
        return [
          `${message.split('other-').length - 1} named`,
          ...(message.match(/more than \d+/) ?? []),
        ].join(', ');
      },
    },
    {
      ...CHECKED,
      row: "status.md: A condition's message",
      limit: '2,048',
      what: "a condition's message",
      at: false,
      above: /^2048$/,
      farSize: 15_000,
      async attempt(length, rig) {
        const missing = times(Math.ceil(length / MISSING_NAME_LENGTH), (i) => ({
          name: `s${i}`.padEnd(MISSING_NAME_LENGTH, 'a'),
          port: 80,
        }));
        const shown = route('shown', 'backend');
        const rules = inGroups(missing, MAX_BACKENDS).map((backendRefs) => ({ backendRefs }));
        const [parent] = await entriesOf(rig, shown.kind, [{ ...shown, spec: { ...shown.spec, rules } }]);
        return String(Math.max(...parent!.conditions.map(({ message }) => message.length)));
      },
    },
  ],
};
