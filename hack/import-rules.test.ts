import { expect, test } from 'vitest';
import { importViolations } from './import-rules.ts';

test.each([
  [
    'src/dataplane/a.ts',
    "import type { A } from '../controller/objects.ts';",
    'dataplane may not import controller',
  ],
  ['src/dataplane/x/a.ts', "await import('../../crds/index.ts');", 'dataplane may not import crds'],
  ['src/dashboard/a.ts', "import '../cli/errors.ts';", 'dashboard may not import cli'],
  ['src/protocol/a.ts', "export * from '../crds/index.ts';", 'protocol may not import crds'],
  ['src/controller/a.ts', "import '../dataplane/headers.ts';", 'controller may not import dataplane'],
  ['src/dataplane/a.ts', "createRequire(import.meta.url)('@kubernetes/client-node')", 'only the controller'],
  ['src/controller/compile/a.ts', "import { readFile } from 'node:fs/promises';", 'compiling does no I/O'],
  ['src/cli/a.ts', "import { tool } from '../../hack/tools/index.ts';", 'not part of the package'],
  ['src/cli/a.ts', "import { send } from '../dataplane/testing/net.ts';", 'not part of the package'],
])('%s may not hold %s', (file, source, why) => {
  expect(importViolations(file, source)).toEqual([expect.stringContaining(why)]);
});

test('a layer may import itself and the layers below it', () => {
  const source = "import { a } from './b.ts';\nimport { c } from '../protocol/config.ts';\nimport 'pino';";
  expect(importViolations('src/dataplane/a.ts', source)).toEqual([]);
});
