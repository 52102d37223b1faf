import { describe, expect, test, vi } from 'vitest';
import { explain } from '../../cli/tools/explain/explain.ts';
import { writeExplanation } from '../../cli/tools/explain/text.ts';
import { Page } from '../../cli/tools/output/terminal.ts';
import { transform } from '../../dataplane/features/transform/index.ts';
import { gateway, policy } from '../testing/manifests.ts';
import { inventoryOf, routeOf, service, target } from './inventory.testing.ts';
import { composition } from '../../dataplane/features/composition/index.ts';
import { startBackend } from '../../dataplane/testing/index.ts';

const base = [gateway(80), service('app'), routeOf('api', [{}])];
const url = 'http://shop.test/';
const limit = (name, fields = {}) => ({ name, requests: 5, window: '1h', ...fields });
const entriesOf = ({ policies }) =>
  policies.flatMap(({ entries }) =>
    entries.map((each) => [each.name, each.verdict, ...each.reasons].join(' ')),
  );

test('each limit and rule has its verdict, and the reason why it was skipped', async () => {
  const [never, failing] = ["request.method == 'PUT'", "request.headers['x-absent'] == 'a'"];
  const inventory = await inventoryOf(
    base,
    policy('AuthPolicy', 'api', {
      authentication: [{ name: 'anyone', anonymous: {} }],
      authorization: [
        { name: 'writes', when: never, expression: 'false' },
        { name: 'unsure', when: failing, expression: 'true' },
        { name: 'reads', expression: "request.method == 'GET'" },
        { name: 'last', expression: 'true' },
      ],
    }),
    policy('RateLimitPolicy', 'api', {
      limits: [
        limit('writes', { when: never }),
        limit('unsure', {
          when: failing,
          by: ["request.headers['x-team']"],
          cost: "int(request.query['n'])",
        }),
        limit('callers', { by: ['identity.subject'] }),
      ],
    }),
  );
  const refused = await explain(inventory, { url, method: 'POST' });
  expect(entriesOf(refused)).toEqual([
    'rule writes skipped when_false',
    'rule unsure passed when_failed',
    'rule reads refused',
    'rule last skipped earlier_refusal',
    'limit writes skipped when_false',
    'limit unsure passed when_failed key_failed cost_failed',
    'limit callers skipped earlier_refusal',
  ]);
  expect(String(writeExplanation(new Page(false), refused))).toMatch(
    /skipped +limit callers +AuthPolicy default\/api refused the request first/,
  );
  expect(entriesOf(await explain(inventory, { url }))).toEqual(
    expect.arrayContaining(['rule last passed', 'limit callers passed']),
  );
});

test('the entries of a policy that gives way, or whose when is false, share its reason', async () => {
  const authorization = [{ name: 'all', expression: 'true' }];
  const wide = policy('AuthPolicy', 'wide', {
    ...target('Gateway', 'edge'),
    inheritance: 'Default',
    authorization,
  });
  const inventory = await inventoryOf(
    base,
    wide,
    policy('AuthPolicy', 'api', { when: "request.method == 'PUT'", authorization }),
  );
  expect(entriesOf(await explain(inventory, { url, method: 'PUT' }))).toEqual([
    'rule all overridden gave_way',
    'rule all passed',
  ]);
  expect(entriesOf(await explain(inventory, { url }))).toEqual([
    'rule all passed',
    'rule all skipped when_false',
  ]);
});

describe('a kind that explain knows nothing of', () => {
  const close = () => {};
  async function explainStep(step) {
    const kind = {
      prepare: async (id) => ({ id, close }),
      steps: ([{ id }]) => ({ authenticate: (exchange) => step(exchange, id) }),
      close,
    };
    vi.spyOn(transform, 'load').mockResolvedValueOnce(kind);
    const denial = policy('AuthPolicy', 'api', { authorization: [{ name: 'none', expression: 'false' }] });
    const toy = policy('TransformPolicy', 'api', { compression: {} });
    const { policies } = await explain(await inventoryOf(base, denial, toy), { url });
    return policies.find((each) => each.policy.startsWith(transform.kind));
  }

  test('is applied if it ran, and refuses if it answered', async () => {
    expect(await explainStep(() => true)).toMatchObject({ verdict: 'applied' });
    const refuse = (exchange) => (exchange.refuse({ status: 418, code: 'teapot', detail: '' }), false);
    expect(await explainStep(refuse)).toMatchObject({ verdict: 'refused', detail: 'it answers teapot' });
  });

  test('has the verdicts that it traces', async () => {
    const traced = await explainStep((exchange, id) => {
      exchange.trace(id, 'passed', { entry: 'plugin a', text: 'fine' });
      exchange.trace(id, 'skipped', { entry: 'plugin b', reason: 'when_false' });
      return true;
    });
    expect(traced).toMatchObject({
      verdict: 'passed',
      detail: 'plugin a: fine',
      entries: [{}, { reasons: ['when_false'] }],
    });
  });

  test('answers as a destination, and calls out only when online', async () => {
    const remote = await startBackend();
    vi.spyOn(composition, 'load').mockImplementation(async (host) => {
      const outbound = await host.outbound({ timeoutMs: 5000 });
      const handler = () => (exchange) =>
        void outbound
          .call(`http://127.0.0.1:${remote.port}/secret`)
          .finally(() => exchange.respond(200, []))
          .catch(close);
      return { prepare: async () => ({ handler }) };
    });
    const calls = [{ name: 'one', backendRef: { name: 'app', port: 80 }, path: '/' }];
    const toy = { ...policy('Composition', 'toy', {}), spec: { calls } };
    const backendRefs = [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'toy' }];
    const inventory = await inventoryOf(gateway(80), service('app'), toy, routeOf('api', [{ backendRefs }]));
    expect(await explain(inventory, { url })).toMatchObject({
      summary: 'Answered by Composition default/toy.',
      undecided: [expect.stringContaining(`from http://127.0.0.1:${remote.port}. `)],
    });
    expect(remote.requests).toEqual([]);
    expect((await explain(inventory, { url }, { online: true })).undecided).toEqual([]);
    expect(remote.requests).toHaveLength(1);
  });
});

test('a ConfigMap that cannot be read leaves the outcome open, and one that is absent does not', async () => {
  const jsonSchema = { configMapRef: { name: 'schemas', key: 'order' } };
  const inventory = await inventoryOf(base, policy('ValidationPolicy', 'api', { jsonSchema }));
  expect((await explain(inventory, { url })).undecided).toEqual([]);
  const unseen = [{ kind: 'ConfigMap', namespace: 'default', name: 'schemas' }];
  expect((await explain({ ...inventory, unseen }, { url })).undecided).toEqual([
    'ValidationPolicy default/api needs a ConfigMap that cannot be read.',
  ]);
});
