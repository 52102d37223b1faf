import { posix } from 'node:path';

const MAY_IMPORT: Record<string, string[]> = {
  crds: [],
  protocol: [],
  controller: ['crds', 'protocol'],
  dataplane: ['protocol'],
  inspect: ['crds', 'protocol', 'controller', 'dataplane'],
  dashboard: ['crds', 'protocol', 'controller', 'dataplane', 'inspect'],
  demo: [],
  cli: ['crds', 'protocol', 'controller', 'dataplane', 'inspect', 'dashboard', 'demo'],
};

const FORBIDDEN_PACKAGES = [
  {
    under: /^src\/(?!controller\/)/,
    name: /^@kubernetes\//,
    why: 'only the controller talks to Kubernetes',
  },
  {
    under: /^src\/controller\/compile\//,
    name: /^(node:(fs|http|https|http2|dns|dgram|child_process|timers)|undici|@kubernetes\/)/,
    why: 'compiling does no I/O',
  },
];

// `from 'x'`, `import 'x'`, `import('x')`, `require('x')` and `createRequire(...)('x')`.
const SPECIFIER = /(?:\bfrom\s+|\bimport\s*\(?\s*|(?:\brequire|\))\(\s*)'([^'\n]+)'/g;
const TEST_CODE = /\.test(ing)?\.ts$|\/testing\//;

function fault(file: string, specifier: string): string | undefined {
  if (!specifier.startsWith('.')) {
    return FORBIDDEN_PACKAGES.find(({ under, name }) => under.test(file) && name.test(specifier))?.why;
  }
  const target = posix.join(posix.dirname(file), specifier);
  if (target === 'package.json') return undefined;
  if (!target.startsWith('src/') || TEST_CODE.test(target)) return 'that is not part of the package';
  const [from = '', to = ''] = [file, target].map((path) => path.split('/')[1]);
  return from === to || MAY_IMPORT[from]?.includes(to) ? undefined : `${from} may not import ${to}`;
}

/** `file` is relative to the root of the checkout. */
export function importViolations(file: string, source: string): string[] {
  return [...source.matchAll(SPECIFIER)].flatMap(([, specifier = '']) => {
    const why = fault(file, specifier);
    return why === undefined ? [] : [`${file} imports ${specifier}: ${why}`];
  });
}
