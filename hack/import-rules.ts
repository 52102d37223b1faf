import { posix } from 'node:path';

/** Each may import only itself and those before it, types too. A file belongs to its longest entry. */
export const ORDER = [
  'common/',
  'crds/',

  'controller/objects.ts',
  'controller/maps.ts',
  'controller/kube/',
  'controller/compile/core/',
  'controller/compile/gateways/',
  'controller/compile/backends/',
  'controller/compile/routes/',
  'controller/compile/attachment/',
  'controller/compile/feature.ts',
  'controller/features/',
  'controller/features/index.ts',
  'controller/kinds.ts',
  'controller/compiler.ts',
  'controller/openings/',
  'controller/status/',
  'controller/stream/',
  'controller/sources/',
  'controller/provision/',
  'controller/admission/',
  'controller/compiled-state.ts',
  'controller/leader/',
  'controller/runtime/',

  'dataplane/memory/',
  'dataplane/redis/',
  'dataplane/http/',
  'dataplane/transport/',
  'dataplane/telemetry/',
  'dataplane/upstream/',
  'dataplane/routing/',
  'dataplane/listeners/',
  'dataplane/features/',
  'dataplane/runtime/',

  'cli/tools/',
  'web/',
  'cli/',
];

/** The one file of each half that may import its features. */
const FEATURE_LISTS = ['controller/features/index.ts', 'dataplane/runtime/features.ts'];

const FORBIDDEN_PACKAGES = [
  { under: /^(?!controller\/)/, name: /^@kubernetes\//, why: 'only the controller talks to Kubernetes' },
  {
    under: /^controller\/(compile|features(?!\/canary\/release\/))/,
    name: /^(node:(fs|http|https|http2|dns|dgram|child_process|timers)|undici|@kubernetes\/)/,
    why: 'compiling does no I/O',
  },
];

// `from 'x'`, `import 'x'`, `import('x')`, `require('x')` and `createRequire(...)('x')`.
const SPECIFIER = /(?:\bfrom\s+|\bimport\s*\(?\s*|(?:\brequire|\))\(\s*)'([^'\n]+)'/g;
const TEST_CODE = /\.test(ing)?\.ts$|\/testing\//;
const FEATURE = /^\w+\/features\/[\w-]+\//;

function placeOf(path: string): string | undefined {
  return ORDER.filter((entry) => path.startsWith(entry)).sort((a, b) => b.length - a.length)[0];
}

function fault(file: string, specifier: string): string | undefined {
  if (!specifier.startsWith('.')) {
    return FORBIDDEN_PACKAGES.find(({ under, name }) => under.test(file) && name.test(specifier))?.why;
  }
  const target = posix.join(posix.dirname(file), specifier);
  if (target === 'package.json') return undefined;
  const [from, to] = [file, target].map(placeOf);
  if (from === undefined) return 'this file is in no folder that hack/import-rules.ts lists';
  if (to === undefined || TEST_CODE.test(target)) return 'that is not part of the package';
  if (ORDER.indexOf(to) > ORDER.indexOf(from)) return `${from} may not import ${to}, which comes after it`;
  if (from.startsWith('dataplane/') && /^(controller|crds)\//.test(to)) return 'a proxy needs only common/';

  const [own, other] = [file, target].map((path) => FEATURE.exec(path)?.[0]);
  if (other === undefined || other === own) return undefined;
  if (own !== undefined) return 'no feature imports another';
  if (from.startsWith('dataplane/') && !FEATURE_LISTS.includes(file)) return 'only the list imports features';
  return undefined;
}

/** `file` is relative to the root of the checkout. */
export function importViolations(file: string, source: string): string[] {
  return [...source.matchAll(SPECIFIER)].flatMap(([, specifier = '']) => {
    const why = fault(file, specifier);
    return why === undefined ? [] : [`${file} imports ${specifier}: ${why}`];
  });
}
