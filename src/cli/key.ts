import { type Command, Option } from 'commander';
import { UsageError } from './errors.ts';

interface Options {
  type: 'apiKey' | 'basic' | 'hmac';
  namespace?: string;
  label?: string[];
  scope?: string[];
  tier?: string;
  expiresIn?: string;
}

const LABEL =
  /^((?:[a-z0-9][-a-z0-9.]{0,252}\/)?[A-Za-z0-9](?:[-\w.]{0,61}[A-Za-z0-9])?)=([A-Za-z0-9](?:[-\w.]{0,61}[A-Za-z0-9])?|)$/;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function parseLabel(text: string): [string, string] {
  const [, key, value = ''] = LABEL.exec(text) ?? [];
  if (key === undefined) throw new UsageError('--label: write a Kubernetes label, such as api=orders');
  return [key, value];
}

async function printNewKey(name: string, options: Options): Promise<void> {
  const { hash, randomBytes, scryptSync } = await import('node:crypto');
  const { stringify } = await import('yaml');
  const { duration, durationMs, GROUP, itemName, objectName } = await import('../crds/common.ts');
  const { scopeList, tierName } = await import('../crds/auth-policy-fields.ts');
  const { type, namespace, label, scope: scopes, tier, expiresIn } = options;

  const checks = {
    NAME: objectName.safeParse(name),
    '--namespace': itemName.optional().safeParse(namespace),
    '--scope': scopeList.optional().safeParse(scopes),
    '--tier': tierName.optional().safeParse(tier),
    '--expires-in': duration.optional().safeParse(expiresIn),
  };
  for (const [argument, { error }] of Object.entries(checks)) {
    if (error) throw new UsageError(`${argument}: ${error.issues[0]?.message}`);
  }

  // The prefix lets secret scanners recognise a key that has leaked.
  const key = `sluice_${randomBytes(32).toString('base64url')}`;
  const expiresAt = expiresIn && new Date(Date.now() + durationMs(expiresIn)).toISOString();
  const objects: object[] = [];
  let credentials: object;
  if (type === 'apiKey') {
    credentials = { apiKeys: [{ sha256: hash('sha256', key), expiresAt }] };
  } else if (type === 'basic') {
    const salt = randomBytes(18);
    const digest = scryptSync(key, salt, 33, { N: 2 ** 14, r: 8, p: 1 });
    const scrypt = `$scrypt$ln=14,r=8,p=1$${salt.toString('base64')}$${digest.toString('base64')}`;
    credentials = { passwords: [{ scrypt, expiresAt }] };
  } else {
    credentials = { hmacKeys: [{ secretRef: { name, key: 'hmac' }, expiresAt }] };
    objects.push({
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name, namespace },
      stringData: { hmac: key },
    });
  }
  objects.push({
    apiVersion: `${GROUP}/v1alpha1`,
    kind: 'Consumer',
    metadata: { name, namespace, labels: label && Object.fromEntries(label.map(parseLabel)) },
    spec: { tier, scopes, ...credentials },
  });

  const caution =
    type === 'hmac'
      ? 'The Secret below holds it too, so keep the manifest out of Git.'
      : 'It is shown only this once; the manifest holds only its hash.';
  process.stderr.write(`The new key of ${name}. ${caution}\n\n  ${key}\n\n`);
  // kubectl reads YAML 1.1, in which a bare `no` or `on` is not a string.
  process.stdout.write(
    objects.map((object) => stringify(object, { version: '1.1', lineWidth: 0 })).join('---\n'),
  );
}

export function register(program: Command): void {
  program
    .command('key')
    .description('make credentials for Consumers')
    .command('new')
    .description('print a new key once, on standard error, and its Consumer manifest on standard output')
    .argument('<NAME>', "the Consumer's name")
    .addOption(
      new Option('--type <type>', 'the authentication method that the key is for')
        .choices(['apiKey', 'basic', 'hmac'])
        .default('apiKey'),
    )
    .option('-n, --namespace <name>', "the Consumer's namespace")
    .option('-l, --label <key=value>', 'a label for a consumerSelector to match (repeatable)', collect)
    .option('--scope <scope>', 'a scope to grant (repeatable)', collect)
    .option('--tier <tier>', "the Consumer's tier")
    .option('--expires-in <duration>', 'how long the key works, such as 90d')
    .addHelpText(
      'after',
      '\nExample:\n  sluice key new acme --label api=orders --scope orders:read > acme.yaml',
    )
    .action(printNewKey);
}
