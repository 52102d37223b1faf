import { expect, test } from 'vitest';
import { importViolations } from './import-rules.ts';

test.each([
  ['dataplane/http/a.ts', "import type { A } from '../../controller/objects.ts';", 'needs only common/'],
  ['dataplane/http/a.ts', "await import('../../crds/names.ts');", 'needs only common/'],
  ['dataplane/http/a.ts', "import type { B } from '../upstream/backend.ts';", 'which comes after it'],
  ['controller/compile/core/a.ts', "import '../routes/rules.ts';", 'which comes after it'],
  ['controller/kube/a.ts', "import '../../dataplane/http/headers.ts';", 'which comes after it'],
  ['web/dashboard/a.ts', "import '../../cli/errors.ts';", 'web/ may not import cli/'],
  ['common/a.ts', "export * from '../crds/names.ts';", 'common/ may not import crds/'],
  ['dataplane/features/cache/a.ts', "import '../auth/policy.ts';", 'no feature imports another'],
  ['controller/features/cache/a.ts', "import '../auth/policy.ts';", 'no feature imports another'],
  ['dataplane/runtime/a.ts', "import '../features/cache/index.ts';", 'only the list imports features'],
  ['dataplane/new/a.ts', "import '../http/headers.ts';", 'in no folder'],
  ['dataplane/http/a.ts', "createRequire(import.meta.url)('@kubernetes/client-node')", 'only the controller'],
  ['controller/compile/core/a.ts', "import { readFile } from 'node:fs/promises';", 'compiling does no I/O'],
  ['controller/features/auth/a.ts', "import { fetch } from 'undici';", 'compiling does no I/O'],
  ['cli/a.ts', "import { tool } from '../hack/tools/index.ts';", 'not part of the package'],
  ['cli/a.ts', "import { send } from '../dataplane/testing/net.ts';", 'not part of the package'],
])('%s may not hold %s', (file, source, why) => {
  expect(importViolations(file, source)).toEqual([expect.stringContaining(why)]);
});

test('a folder may import itself and those before it, and the list its features', () => {
  const source =
    "import './b.ts';\nimport '../http/headers.ts';\nimport '../features/a/b.ts';\nimport 'pino';";
  expect(importViolations('dataplane/runtime/features.ts', source)).toEqual([]);
});
