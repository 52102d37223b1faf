import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { render } from './testing/render.ts';
import { object, ourClass, READY, World } from './testing/world.ts';

// Each file in golden/ maps `Kind [namespace/]name` to the rest of an object. `inCluster: true` sets that
// option. After a deliberate change, run vitest with --update and read the difference.
const folder = new URL('golden/', import.meta.url);

const authority = await createAuthority();
const [pair, otherPair] = await Promise.all([authority.issue('example.com'), authority.issue('example.org')]);
const material = {
  CA: authority.certificate,
  CERT: pair.certificate,
  KEY: pair.key,
  OTHER_KEY: otherPair.key,
};
const names = new Map(Object.entries(material).map(([name, pem]) => [pem.trim(), name]));

function toObject([id, body]) {
  const encoding = id.startsWith('Secret') ? 'base64' : 'utf8';
  const encode = ([key, text]) => [key, Buffer.from(material[text] ?? text).toString(encoding)];
  return object(
    id,
    body.data ? { ...body, data: Object.fromEntries(Object.entries(body.data).map(encode)) } : body,
  );
}

const cases = readdirSync(folder).flatMap((file) => (file.endsWith('.yaml') ? file.slice(0, -5) : []));

test.each(cases)('%s', async (name) => {
  const { inCluster = false, ...objects } = parse(readFileSync(new URL(`${name}.yaml`, folder), 'utf8'), {
    merge: true,
  });
  const world = new World([ourClass, ...Object.entries(objects).map(toObject)], { inCluster });
  for (const gateway of world.configs.keys()) world.setState(gateway, READY);
  await expect(render(world, names)).toMatchFileSnapshot(`golden/${name}.golden`);
});
