import { type Command, Option } from 'commander';
import type { KeyRequest } from '../tools/new-key.ts';
import { UsageError } from '../errors.ts';
import { repeatable } from '../options.ts';

interface Options {
  type: KeyRequest['type'];
  namespace?: string;
  label?: string[];
  scope?: string[];
  tier?: string;
  expiresIn?: string;
}

const LABEL =
  /^((?:[a-z0-9][-a-z0-9.]{0,252}\/)?[A-Za-z0-9](?:[-\w.]{0,61}[A-Za-z0-9])?)=([A-Za-z0-9](?:[-\w.]{0,61}[A-Za-z0-9])?|)$/;

function parseLabel(text: string): [string, string] {
  const [, key, value = ''] = LABEL.exec(text) ?? [];
  if (key === undefined) throw new UsageError('--label: write a Kubernetes label, such as api=orders');
  return [key, value];
}

async function printNewKey(name: string, options: Options): Promise<void> {
  const { newKey } = await import('../tools/new-key.ts');
  const { duration, itemName, objectName } = await import('../../crds/fields/common.ts');
  const { scopeList, tierName } = await import('../../crds/fields/services.ts');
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

  const labels = label && Object.fromEntries(label.map(parseLabel));
  const { key, manifests } = newKey({ type, name, namespace, labels, scopes, tier, expiresIn });

  const caution =
    type === 'hmac'
      ? 'The Secret below holds it too, so keep the manifest out of Git.'
      : 'It is shown only this once; the manifest holds only its hash.';
  process.stderr.write(`The new key of ${name}. ${caution}\n\n  ${key}\n\n`);
  process.stdout.write(manifests);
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
    .option('-l, --label <key=value>', 'a label for a consumerSelector to match (repeatable)', repeatable)
    .option('--scope <scope>', 'a scope to grant (repeatable)', repeatable)
    .option('--tier <tier>', "the Consumer's tier")
    .option('--expires-in <duration>', 'how long the key works, such as 90d')
    .addHelpText(
      'after',
      '\nExample:\n  sluice key new acme --label api=orders --scope orders:read > acme.yaml',
    )
    .action(printNewKey);
}
