import { renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FileSource, type Update } from './source.ts';
import { folderWith, load, POLICY, ROUTE } from './testing/files.ts';

const POLICY_KEY = 'AuthPolicy/default/orders';
const ROUTE_KEY = 'HTTPRoute/default/orders';
const both = (route = ROUTE, policy = POLICY) => `${route}---\n${policy}`;
const misspelled = POLICY.replace('scopes', 'scope');

/** Loads each text in turn, and returns the last update. */
async function after(...texts: string[]): Promise<Update> {
  const folder = folderWith({});
  const source = new FileSource([folder]);
  let update: Update | undefined;
  for (const text of texts) {
    writeFileSync(join(folder, '.next'), text);
    renameSync(join(folder, '.next'), join(folder, 'a.yaml'));
    update = await source.load();
  }
  return update!;
}

async function watching(folder: string, holdMs: number) {
  const source = new FileSource([folder], { pollMs: 5, holdMs });
  await source.load();
  const stopped = new AbortController();
  onTestFinished(() => stopped.abort());
  const updates = source.watch(stopped.signal);
  return async () => (await updates.next()).value as Update;
}

describe('a reload', () => {
  test('changes only the objects that changed', async () => {
    expect((await after(both(), `# moved\n${POLICY}---\n${ROUTE}`)).changes).toEqual([]);
    expect((await after(both(), both(ROUTE.replace('80', '81')))).changes).toMatchObject([
      { key: ROUTE_KEY },
    ]);
    expect((await after(both(), ROUTE)).changes).toEqual([{ key: POLICY_KEY }]);
  });

  test('keeps the last good version of an invalid route, while other objects change', async () => {
    const { changes, snapshot } = await after(
      both(),
      both(ROUTE.replace('port', 'prot'), POLICY.replace('write', 'edit')),
    );
    expect(changes.map(({ key }) => key)).toEqual([POLICY_KEY]);
    expect(snapshot.objects.get(ROUTE_KEY)?.object.spec).toMatchObject({
      rules: [{ backendRefs: [{ port: 80 }] }],
    });
  });

  test.each([
    ['an unknown field', misspelled],
    ['misspelled targetRefs', POLICY.replace('targetRefs', 'targetRef')],
    ['a misspelled spec', POLICY.replace('spec', 'spce')],
    ['a bad expression', POLICY.replace('scopes: [orders:write]', 'expression: source.address == 1')],
    ['a bad CIDR', POLICY.replace('scopes: [orders:write]', 'sourceIP: {deny: [10.0.0.0/33]}')],
  ])('keeps the last good version of a policy with %s, while other objects change', async (_, policy) => {
    const edited = both(ROUTE.replace('80', '81'), policy);
    const { changes, snapshot } = await after(both(), both(ROUTE, policy), edited);
    expect(changes.map(({ key }) => key)).toEqual([ROUTE_KEY]);
    expect(snapshot.objects.get(POLICY_KEY)?.object).toEqual(
      (await load(POLICY)).objects.get(POLICY_KEY)?.object,
    );
    expect(snapshot.problems[0]).toMatchObject({ object: 'AuthPolicy default/orders', reason: 'Invalid' });
  });

  test('does not take a policy that never compiled for a good version', async () => {
    const bad = POLICY.replace('scopes: [orders:write]', 'expression: nothing');
    expect((await after(both(ROUTE, bad), both(ROUTE, misspelled))).changes).toMatchObject([
      { key: POLICY_KEY, refusal: expect.stringContaining('did you mean scopes?') },
    ]);
  });

  test('aims the last good version of a policy at the targets of the invalid one too', async () => {
    const aimedAt = (name: string) => both(ROUTE, misspelled.replace('name: orders}]', `name: ${name}}]`));
    const { changes } = await after(both(), aimedAt('first'), aimedAt('second'));
    const spec = {
      targetRefs: [{ name: 'orders' }, { name: 'second' }],
      authorization: [{ name: 'writers' }],
    };
    expect(changes).toMatchObject([{ key: POLICY_KEY, object: { spec } }]);
  });

  test('closes what a new, invalid policy selects', async () => {
    const selectors = 'targetSelectors: [{kind: HTTPRoute, matchLabels: {api: orders}}]';
    const { changes } = await after(ROUTE, both(ROUTE, misspelled.replace(/targetRefs.*/, selectors)));
    expect(changes).toMatchObject([
      { refusal: expect.any(String), object: { spec: { targetSelectors: [{ kind: 'HTTPRoute' }] } } },
    ]);
  });

  test.each([
    ['a misspelled kind', POLICY.replace('AuthPolicy', 'AuthPolicey')],
    ['a wrong version', POLICY.replace('v1alpha1', 'v1')],
    ['two definitions', `${POLICY}---\n${POLICY.replace('write', 'edit')}`],
    [
      'an invalid BackendTLSPolicy',
      `apiVersion: gateway.networking.k8s.io/v1\nkind: BackendTLSPolicy\nmetadata: {name: orders}\nspec:\n  targetRefs: [{group: "", kind: Service, name: orders}]\n`,
    ],
  ])('closes the targets of a policy with %s', async (_, policy) => {
    const { changes } = await after(ROUTE, both(ROUTE, policy));
    expect(changes).toMatchObject([
      { refusal: expect.any(String), object: { spec: { targetRefs: [{ name: 'orders' }] } } },
    ]);
  });

  test.each([
    ['a syntax error', `${POLICY}  [`],
    ['misspelled targetRefs', POLICY.replace('targetRefs', 'targetRef')],
    ['a misspelled target kind', POLICY.replace('HTTPRoute', 'HttpRoute')],
    ['a misspelled namespace field', POLICY.replace('{name: orders}', '{name: orders, namspace: shop}')],
    ['a namespace outside metadata', `${POLICY}namespace: shop\n`],
    ['a misspelled spec', POLICY.replace('spec', 'spce')],
    ['no name', POLICY.replace('{name: orders}', '{}')],
    ['no kind', POLICY.replace('kind: AuthPolicy\n', '')],
    ['a missing --- before an unrelated object', `${POLICY}apiVersion: apps/v1\nkind: Deployment\n`],
    ['a stray --- inside it', POLICY.replace('  authorization', '---\n  authorization')],
  ])('is refused whole, as is a first start, for a new route beside a policy with %s', async (_, policy) => {
    const { changes, snapshot } = await after(POLICY, both(ROUTE, policy));
    expect({ changes, safe: snapshot.safe }).toEqual({ changes: [], safe: false });
    expect(snapshot.problems).not.toEqual([]);
    expect((await load(both(ROUTE, policy))).safe).toBe(false);
  });

  test("is refused if a route's last good version would lose its policy", async () => {
    const version = (rule: string, route: string) =>
      both(route.replace('all', rule), POLICY.replace('orders}]', `orders, sectionName: ${rule}}]`));
    const { snapshot } = await after(version('old', ROUTE), version('new', ROUTE.replace('port', 'prot')));
    expect(snapshot.safe).toBe(false);
  });

  test('is refused if a typo gives an object another name', async () => {
    expect((await after(ROUTE, ROUTE.replace('orders', 'Orders'))).snapshot.safe).toBe(false);
  });

  test('is refused for a file that is emptied or cut inside a line, but not for one that keeps a comment', async () => {
    expect((await after(both(), '')).snapshot.safe).toBe(false);
    expect((await after(both(), both().slice(0, both().indexOf('authorization') + 14))).snapshot.safe).toBe(
      false,
    );
    expect((await after(POLICY, '# gone\n')).changes).toContainEqual({ key: POLICY_KEY });
  });
});

describe('watching', () => {
  const edited = POLICY.replace('write', 'change');

  test.each<[string, (file: string) => void]>([
    ['missing', (file) => rmSync(file)],
    [
      'cut before its last rule',
      (file) => writeFileSync(file, POLICY.slice(0, POLICY.indexOf('  authorization'))),
    ],
  ])('a file that is briefly %s during a save takes nothing away', async (_, interrupt) => {
    const folder = folderWith({ 'route.yaml': ROUTE, 'policy.yaml': POLICY, '.saved': edited });
    const next = await watching(folder, 60_000);
    interrupt(join(folder, 'policy.yaml'));
    const update = next();
    expect(await Promise.race([update, sleep(250, 'held')])).toBe('held');
    renameSync(join(folder, '.saved'), join(folder, 'policy.yaml'));
    expect((await update).changes).toMatchObject([
      { object: { spec: { authorization: [{ name: 'changers' }] } } },
    ]);
  });

  test('a file that stays missing takes its objects with it', async () => {
    const folder = folderWith({ 'route.yaml': ROUTE, 'policy.yaml': POLICY });
    const next = await watching(folder, 50);
    rmSync(join(folder, 'policy.yaml'));
    expect((await next()).changes).toEqual([{ key: POLICY_KEY }]);
  });

  test('a named path that goes missing changes nothing', async () => {
    const folder = folderWith({ 'a.yaml': both() });
    const next = await watching(folder, 0);
    renameSync(folder, `${folder}.moved`);
    onTestFinished(() => rmSync(`${folder}.moved`, { recursive: true }));
    expect(await next()).toMatchObject({
      changes: [],
      snapshot: { problems: [{ message: 'no such file or folder' }] },
    });
  });

  test('follows the link swap of a ConfigMap mount', async () => {
    const folder = folderWith({ '..one/a.yaml': POLICY, '..two/a.yaml': edited });
    symlinkSync('..one', join(folder, '..data'));
    symlinkSync('..data/a.yaml', join(folder, 'a.yaml'));
    const next = await watching(folder, 60_000);
    symlinkSync('..two', join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    expect(await next()).toMatchObject({ changes: [{ key: POLICY_KEY }], snapshot: { problems: [] } });
  });
});
