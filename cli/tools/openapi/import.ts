import { constants, gzipSync, zstdCompressSync } from 'node:zlib';
import { stringify } from 'yaml';
import { splitTemplate } from '../../../common/config/validation.ts';
import { describeClosed, readDescription } from '../../../controller/features/validation/openapi.ts';
import { parseDocument } from '../../../controller/features/validation/parse-document.ts';
import { DocumentFault, orFault } from '../../../controller/features/validation/place.ts';
import { keyOf, type KubeObject } from '../../../controller/objects.ts';
import { Compilation } from '../../../controller/sources/files/compilation.ts';
import { DEFAULT_CLASS } from '../../../controller/sources/files/snapshot.ts';
import { formatPath } from '../../../controller/sources/files/problem.ts';
import { admit } from '../../../controller/sources/files/validate/admit.ts';
import { API_VERSION, GATEWAY_API_GROUP, GROUP } from '../../../crds/names.ts';
import { InputError } from '../input-error.ts';
import { toJson } from '../output/terminal.ts';
import { bundle } from './bundle.ts';
import { planRoutes } from './rules.ts';
import { Security, type SecurityOptions, slug } from './security.ts';

/** `kubectl apply` copies an object into an annotation, which holds 256 KiB. */
const MAX_PLAIN_BYTES = 128 * 1024;
const MAX_CONFIG_MAP_BYTES = 1024 * 1024;

export interface ImportOptions extends Partial<SecurityOptions> {
  /** Where the text came from. With it, the files that it refers to are bundled. */
  file?: string;
  namespace?: string;
  /** Absent: a Gateway is written too. */
  gateway?: { namespace?: string; name: string };
  /** Absent: a Service is written too. */
  service?: { name: string; port: number };
  hostname?: string[];
}

export interface Imported {
  objects: KubeObject[];
  warnings: string[];
}

/** The ending of the key, and the bytes. zstd is slower, and packs a large description much tighter. */
function compress(text: string): [string, Buffer] {
  const zipped = gzipSync(text);
  if (zipped.length < MAX_CONFIG_MAP_BYTES) return ['.gz', zipped];
  const params = { [constants.ZSTD_c_compressionLevel]: 15, [constants.ZSTD_c_windowLog]: 25 };
  const packed = zstdCompressSync(text, { params });
  if (packed.length < MAX_CONFIG_MAP_BYTES) return ['.zst', packed];
  throw new InputError(
    'compressed, the description is still over the 1 MiB of a ConfigMap; remove its examples, or divide it',
  );
}

function build(text: string, options: ImportOptions): Imported {
  const document = parseDocument(text);
  const { config, resolver, places } = readDescription(document);
  const described = config.operations;
  if (described.length === 0) throw new InputError('the description has no operation');
  const info = orFault(() => resolver.follow(document.need('info')));
  const title = info instanceof DocumentFault ? undefined : info.get('title')?.value;
  const name = options.name ?? (slug(String(title ?? ''), 40) || 'api');
  const { namespace, gateway = { name }, service = { name, port: 80 } } = options;
  const object = (apiVersion: string, kind: string, objectName: string, content: object): KubeObject => ({
    apiVersion,
    kind,
    metadata: { name: objectName, namespace },
    ...content,
  });

  const security = new Security(document, resolver, { ...options, name });
  const policies = new Map<string, KubeObject>();
  function policyFor(spec: object): string {
    const key = JSON.stringify(spec);
    const policyName = policies.size === 0 ? name : `${name}-${policies.size + 1}`;
    if (!policies.has(key)) policies.set(key, object(API_VERSION, 'AuthPolicy', policyName, { spec }));
    return policies.get(key)!.metadata.name;
  }
  const closed = described.filter((operation) => operation.closed);
  const operations = described.flatMap((operation) => {
    const { method, path, basePaths } = operation;
    const place = places.get(operation);
    const specs = place && orFault(() => security.specsFor(place));
    if (specs instanceof DocumentFault && !operation.closed)
      closed.push({ ...operation, closed: specs.message });
    // No route can match a path that is no template.
    if (/[{}]/.test(splitTemplate(path).join(''))) return [];
    // With its guards unknown it gets no backend, so that mending the ConfigMap alone cannot open it.
    const known = Array.isArray(specs);
    const guards = known ? [...new Set(specs.map(policyFor))] : [];
    return basePaths.map((base) => ({ method, path: base + path, policies: guards, closed: !known }));
  });
  if (closed.length === described.length) throw new DocumentFault(closed.at(-1)!.closed);

  // A rule that names its policies answers 500 until they exist, so no apply order leaves it open.
  const filter = (kind: string, policy: string): object => ({
    type: 'ExtensionRef',
    extensionRef: { group: GROUP, kind, name: policy },
  });
  const planned = planRoutes(operations);
  const routes = planned.map((rules, i) => {
    const suffix = planned.length > 1 ? `-${String(i + 1).padStart(String(planned.length).length, '0')}` : '';
    const spec = {
      parentRefs: [{ group: GATEWAY_API_GROUP, kind: 'Gateway', ...gateway }],
      hostnames: options.hostname,
      rules: rules.map((rule) => ({
        matches: rule.matches,
        filters: [
          ...rule.policies.map((policy) => filter('AuthPolicy', policy)),
          filter('ValidationPolicy', name),
        ],
        backendRefs: rule.closed ? undefined : [{ group: '', kind: 'Service', ...service, weight: 1 }],
      })),
    };
    return object(`${GATEWAY_API_GROUP}/v1`, 'HTTPRoute', name + suffix, { spec });
  });

  const [ending, packed] = Buffer.byteLength(text) > MAX_PLAIN_BYTES ? compress(text) : [''];
  const key = `openapi.${text.trimStart().startsWith('{') ? 'json' : 'yaml'}${ending}`;
  const content = packed ? { binaryData: { [key]: packed.toString('base64') } } : { data: { [key]: text } };
  const listeners = [{ name: 'http', protocol: 'HTTP', port: 8080 }];
  const objects = [
    !options.gateway &&
      object(`${GATEWAY_API_GROUP}/v1`, 'Gateway', name, {
        spec: { gatewayClassName: DEFAULT_CLASS, listeners },
      }),
    !options.service &&
      object('v1', 'Service', name, { spec: { selector: { app: name }, ports: [{ port: 80 }] } }),
    ...routes,
    ...policies.values(),
    object(API_VERSION, 'ValidationPolicy', name, {
      spec: { openAPI: { configMapRef: { name: `${name}-openapi`, key } } },
    }),
    object('v1', 'ConfigMap', `${name}-openapi`, content),
  ];
  const open = operations.filter((each) => !each.closed && each.policies.length === 0).length;
  const warnings = [...describeClosed(closed), ...security.warnings];
  if (packed && packed.length > MAX_PLAIN_BYTES)
    warnings.push('The ConfigMap is large, so use kubectl apply --server-side.');
  if (open > 0) warnings.push(`${open} of ${operations.length} operations need no credentials.`);
  return { objects: JSON.parse(JSON.stringify(objects.filter(Boolean))) as KubeObject[], warnings };
}

/** What `check` would say of the objects themselves: a path may be too long, or a header one of ours. */
async function faultsIn(objects: KubeObject[]): Promise<string[]> {
  const admitted = (await Promise.all(objects.map((object) => admit(structuredClone(object))))).map(
    (each) => each!,
  );
  const refused = admitted.flatMap(({ faults }, i) =>
    faults.map(({ path, message }) => `${objects[i]!.kind}: ${formatPath(path)}: ${message}`),
  );
  if (refused.length > 0) return refused;
  const compilation = new Compilation();
  compilation.apply(admitted.map(({ object }) => ({ key: keyOf(object!), object })));
  return [...compilation.reports].flatMap(([key, { problems }]) =>
    problems.map(({ field, message }) => `${key}: ${field}: ${message}`),
  );
}

export async function importOpenApi(text: string, options: ImportOptions = {}): Promise<Imported> {
  let unread: string[] = [];
  try {
    if (options.file !== undefined) ({ text, warnings: unread } = await bundle(options.file, text));
    const imported = build(text, options);
    imported.warnings.unshift(...unread);
    const faults = await faultsIn(imported.objects);
    if (faults.length > 0) throw new InputError('the description gives objects that are not valid', faults);
    return imported;
  } catch (error) {
    throw error instanceof DocumentFault ? new InputError(error.message, unread) : error;
  }
}

/** As YAML 1.1, which kubectl reads. Text that could steer a terminal is written as escapes. */
export function toManifests(objects: readonly KubeObject[]): string {
  const documents = objects.map((object) => {
    const yaml = stringify(object, { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false });
    return /(?![\n\t])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]|^\s*::|##(vso)?\[/imu.test(yaml)
      ? `${toJson(object)}\n`
      : yaml;
  });
  return documents.join('---\n');
}
