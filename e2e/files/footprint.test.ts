import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../dataplane/testing/net.ts';
import { backend, gateway, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';

const HEAVY = [
  'zod',
  'jose',
  'undici',
  'ioredis',
  're2js',
  '@kubernetes',
  '@opentelemetry/sdk-node',
  '@peculiar',
];

const TRACE_LOADS = `import { registerHooks } from 'node:module';
registerHooks({ load: (url, context, next) => (console.error('loads', url), next(url, context)) });`;

test('a plain route loads no heavy library', async () => {
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(TRACE_LOADS)}` };
  const { program, stop } = await runSluice([gateway(await freePort()), route('a', 'a'), backend('a', 1)], {
    env,
  });
  onTestFinished(async () => void (await stop()));
  const isLoaded = (name: string) => program.stderr.includes(`/node_modules/${name}/`);
  expect(isLoaded('yaml')).toBe(true);
  expect(HEAVY.filter(isLoaded), 'the compiler must reach our schemas through lazySchema').toEqual([]);
  expect(program.stderr).not.toMatch(/\/(dataplane\/runtime\/workers\/|cli\/workers\.ts|cli\/demo\/)/);
  expect(program.stderr.match(/\/web\/dashboard\/\S+/g)).toEqual(['/web/dashboard/objects-route.ts']);
});
