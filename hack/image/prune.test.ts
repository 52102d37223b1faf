import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  globSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { prune, withoutComments } from './prune.ts';

const ROOT = join(import.meta.dirname, '..', '..');
const read = (path) => readFileSync(path, 'utf8');
const filesIn = (cwd, pattern = '**/*.*') =>
  globSync(pattern, { cwd, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(cwd.length + 1));

it('removes by kind, and spares entry points and licences', () => {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-prune-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const kept = {
    'a/package.json': '{"main": "src/index.js", "module": "esm/index.js"}',
    'a/LICENSE.md': '',
    'a/src/doc/index.js': '',
    'a/src/engine.wasm': '',
    '@b/c/package.json':
      '{"module": "esm/i.js", "exports": {"import": "./esm/i.js", "require": "./test/i.js"}}',
    '@b/c/esm/i.js': '',
    '@b/c/test/i.js': '',
  };
  const spare = ['a/README.md', 'a/src/a.d.ts', 'a/src/a.js.map', 'a/esm/index.js', 'a/test/a.js'];
  for (const path of [...Object.keys(kept), ...spare]) {
    mkdirSync(dirname(join(folder, 'node_modules', path)), { recursive: true });
    writeFileSync(join(folder, 'node_modules', path), kept[path] ?? '');
  }
  prune(join(folder, 'node_modules'));
  expect(filesIn(join(folder, 'node_modules')).toSorted()).toEqual(Object.keys(kept).toSorted());
});

it.each([
  ['a(); // b\n/* c\n d */ e();', 'a();  \n\n e();'],
  ['export default typeof/**/a', 'export default typeof a'],
  [
    '#!/bin/node\n/*! MIT */ f("/* a */", `// b`, /\\/*/)',
    '#!/bin/node\n/*! MIT */ f("/* a */", `// b`, /\\/*/)',
  ],
  ['/* a */ not valid', '/* a */ not valid'],
])('removes only comments from %j', (source, expected) => {
  expect(withoutComments(source)).toBe(expected);
});

describe("the image's libraries", () => {
  let app;
  let bytes;

  beforeAll(() => {
    app = mkdtempSync(join(tmpdir(), 'sluice-pruned-'));
    // What `npm ci --omit=dev --omit=optional` installs.
    const { packages } = JSON.parse(read(join(ROOT, 'package-lock.json')));
    for (const [path, { dev, optional, devOptional }] of Object.entries(packages)) {
      if (!path || dev || optional || devOptional) continue;
      const filter = (source) => source !== join(ROOT, path, 'node_modules');
      cpSync(join(ROOT, path), join(app, path), { recursive: true, filter });
    }
    bytes = prune(join(app, 'node_modules'));
  });
  afterAll(() => rmSync(app, { recursive: true }));

  it('are under 40 MB, and hold no native addon, so that one copy serves each architecture', () => {
    expect(bytes).toBeLessThan(40e6);
    expect(filesIn(app, '**/*.node')).toEqual([]);
  });

  it('load in each way that the source asks for them, lazily or not', () => {
    const sources = filesIn(ROOT, '{cli,common,controller,crds,dataplane,web}/**/*.ts').filter(
      (path) => !/\.test\.ts$|testing|testdata|\/browser\//.test(path),
    );
    const asks =
      /(?:^import |^(?:import|export) (?!type )[^;'=(]*?from |(?<!typeof )\bimport\(\s*|\b(require|resolve)\(\s*)'((?:@[\w-]+\/)?\w[\w./-]*)'/gm;
    const isInstalled = (name) => existsSync(join(ROOT, 'node_modules', /^(@.*?\/)?[^/]*/.exec(name)[0]));
    const loads = new Set(
      sources
        .flatMap((path) => [...read(join(ROOT, path)).matchAll(asks)])
        .filter(([, , name]) => !isBuiltin(name) && isInstalled(name))
        .map(([, how = 'import', name]) => `${how === 'resolve' ? 'require.resolve' : how}('${name}')`),
    );
    expect([...loads]).toEqual(
      expect.arrayContaining([
        "import('@kubernetes/client-node/dist/config.js')",
        "import('@opentelemetry/sdk-node')",
        "require('re2js')",
        "require.resolve('uplot/dist/uPlot.min.css')",
      ]),
    );
    const script = `import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      ${[...loads].map((load) => `await ${load};`).join('\n')}
      console.log('loaded');`;
    writeFileSync(join(app, 'load.mjs'), script);
    const env = { ...process.env, NODE_PATH: '' };
    expect(execFileSync(process.execPath, ['load.mjs'], { cwd: app, env, encoding: 'utf8' })).toBe(
      'loaded\n',
    );
  });

  // A library may itself load a part only when it is first used.
  it('have lost no file that a remaining script names', () => {
    const lost = filesIn(app, 'node_modules/**/*.{js,cjs,mjs}').flatMap((path) =>
      [
        ...read(join(app, path)).matchAll(
          /^(?!\s*(?:\*|\/\/)).*?\b(?:require\(|import\(|from )['"](\.[^'"]+)['"]/gm,
        ),
      ]
        .flatMap(([, name]) => ['', '.js', '.json'].map((end) => join(dirname(path), name + end)))
        .filter((named) => !/\.d\.[cm]?ts$/.test(named))
        .filter((named) => !existsSync(join(app, named)) && existsSync(join(ROOT, named)))
        .map((named) => `${path} names ${named}`),
    );
    expect(lost).toEqual([]);
  });
});
