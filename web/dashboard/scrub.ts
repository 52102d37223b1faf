import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { parseParameters } from '../../controller/compile/gateways/parameters/parameters.ts';
import { isRecord, keyOf, type KubeObject, objectKey } from '../../controller/objects.ts';
import { type Inventory, withoutSecrets } from '../../cli/tools/inventory/inventory.ts';
import { type Reference, referencesOf } from '../../controller/sources/kube/references.ts';
import { verificationKeys } from '../../common/config/auth.ts';

const REDACTED = '[redacted]';
const SLICE = 50;

function publicKeysOf(jwks: string): string {
  try {
    return JSON.stringify({ keys: verificationKeys(JSON.parse(jwks)) });
  } catch {
    return REDACTED;
  }
}

/** Each replacement compiles as the value did. `place` differs for each value, as no two keys may be equal. */
const REPLACEMENTS: [field: RegExp, replace: (value: string, place: string) => string][] = [
  [/(HeaderModifier\.(set|add)|\.tracing\.headers|\.headers\.(set|add))\.\d+\.value$/, () => REDACTED],
  [/\.(service|pod|infrastructure)\.annotations\./, () => REDACTED],
  [/\.pod\.patch\..*\.(value|(args|command)\.\d+)$/, () => REDACTED],
  // A password that was not percent-encoded cannot be told from the rest of the URL.
  [/\.redis\.url$/, () => 'redis://redis.invalid'],
  [/\.sha256$/, (_, place) => createHash('sha256').update(place).digest('hex')],
  [/\.scrypt$/, () => `$scrypt$ln=10,r=8,p=1$${'A'.repeat(22)}$${'A'.repeat(43)}`],
  [/\.bcrypt$/, () => `$2b$04$${'.'.repeat(53)}`],
  [/\.jwks\.inline$/, publicKeysOf],
  [/\.webhooks\.\d+\.url$/, (url) => URL.parse(url)?.origin ?? REDACTED],
  [
    /(\.ur[il]|Ur[il]|UR[IL]|\.endpoint|\.endpoints\.\w+|\.http\.path)$/,
    (url) => url.replace(/(?<=\/\/)[^/]*@|\?.*/gs, ''),
  ],
];

function scrubValue(value: unknown, place: string): unknown {
  if (typeof value === 'string')
    return REPLACEMENTS.find(([field]) => field.test(place))?.[1](value, place) ?? value;
  if (Array.isArray(value)) return value.map((item, index) => scrubValue(item, `${place}.${index}`));
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [name, scrubValue(member, `${place}.${name}`)]),
  );
}

function scrubObject(object: KubeObject, refused: boolean): KubeObject {
  const { apiVersion, kind, spec, status } = object;
  const metadata = { ...object.metadata, annotations: undefined };
  // A refused policy may hold anything anywhere, such as a password in a field that does not exist.
  if (refused)
    return {
      apiVersion,
      kind,
      metadata,
      status,
      spec: isRecord(spec) ? { targetRefs: spec.targetRefs, targetSelectors: spec.targetSelectors } : {},
    };
  return { ...object, metadata, spec: scrubValue(spec, keyOf(object)) };
}

function scrubParameters(text: string): string {
  try {
    return JSON.stringify(scrubValue(parseParameters(text), ''));
  } catch {
    return REDACTED;
  }
}

function scrubEntry(value: string, { path }: Reference): string {
  if (path.includes('.jwks.')) return publicKeysOf(value);
  return path.endsWith('.parametersRef') ? scrubParameters(value) : value;
}

/** Only the keys that an object names: the rest is other programs' config. */
function namedPart(map: KubeObject, uses: Reference[]): KubeObject {
  const named = (values: unknown): object =>
    Object.fromEntries(
      Object.entries((values ?? {}) as Record<string, string>).flatMap(([name, value]) => {
        const use = uses.find(
          ({ key, path }) => name === (key ?? (path.endsWith('.parametersRef') ? 'parameters' : 'ca.crt')),
        );
        return use ? [[name, scrubEntry(value, use)]] : [];
      }),
    );
  return { ...map, data: named(map.data), binaryData: named(map.binaryData) };
}

/**
 * Leaves what it takes to route and to explain, and takes out credentials and the places that often
 * hold one. It works in slices, as under `sluice run` the same thread serves requests.
 */
export async function scrubbed(whole: Inventory): Promise<Inventory> {
  const inventory = withoutSecrets(whole);
  const objects: KubeObject[] = [];
  const references: Reference[] = [];
  for (const object of inventory.objects) {
    if (objects.length % SLICE === 0) await setImmediate();
    objects.push(scrubObject(object, inventory.refusals[keyOf(object)] !== undefined));
    references.push(...referencesOf(object));
  }
  const uses = Map.groupBy(references, ({ kind, namespace, name }) => objectKey(kind, namespace, name));
  const kept = objects.flatMap((object) => {
    if (object.kind !== 'ConfigMap') return object;
    const named = uses.get(keyOf(object));
    return named ? namedPart(object, named) : [];
  });
  return { ...inventory, objects: kept };
}
