import { type Command, InvalidArgumentError } from 'commander';
import type { ImportOptions } from '../tools/openapi/import.ts';
import { inert, toJson } from '../tools/output/terminal.ts';
import { UsageError } from '../errors.ts';
import { parseName, repeatable } from '../options.ts';
import { outputOption, reporting } from '../tool-options.ts';

const HELP = `
The manifests go to standard output, and what is left for you to do to standard error.

Examples:
  sluice import openapi orders.yaml | sluice check -
  sluice import openapi orders.yaml -n shop --gateway infra/edge --service orders:80 --issuer https://login.example.com`;

function parseGateway(text: string): ImportOptions['gateway'] {
  const [, namespace, name] = /^(?:([^/]+)\/)?([^/]+)$/.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Give NAME or NAMESPACE/NAME, such as infra/edge.');
  return { namespace, name };
}

function parseService(text: string): ImportOptions['service'] {
  const [, name, port = '80'] = /^([^:]+)(?::(\d{1,5}))?$/.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Give NAME or NAME:PORT, such as orders:8080.');
  return { name: parseName(name), port: Number(port) };
}

async function run(file: string, flags: ImportOptions & { output: 'yaml' | 'json' }): Promise<void> {
  const { readText } = await import('../tools/inventory/files.ts');
  const { importOpenApi, toManifests } = await import('../tools/openapi/import.ts');
  const text = await reporting(() => readText(file), UsageError);
  const { objects, warnings } = await reporting(() => importOpenApi(text, { ...flags, file }));
  const list = { apiVersion: 'v1', kind: 'List', items: objects };
  process.stdout.write(flags.output === 'json' ? `${toJson(list)}\n` : toManifests(objects));
  for (const warning of warnings) console.error(inert(`warning: ${warning}`));
}

export function register(program: Command): void {
  program
    .command('import')
    .description('write manifests from a description of an API')
    .command('openapi')
    .description(
      'write HTTPRoutes, AuthPolicies and a ValidationPolicy from an OpenAPI 3 or Swagger 2.0 description',
    )
    .argument('<file>', 'in YAML or JSON; the local files that it refers to are bundled')
    .option('--name <name>', "starts each object's name (default: from the title)", parseName)
    .option('-n, --namespace <name>', "the objects' namespace (default: none)", parseName)
    .option('--gateway <[namespace/]name>', "the routes' Gateway (default: write one too)", parseGateway)
    .option('--service <name[:port]>', "the routes' backend (default: write a Service too)", parseService)
    .option('--hostname <host>', "the routes' hostname; repeatable (default: any)", repeatable)
    .option('--issuer <url>', 'the issuer of bearer tokens')
    .option('--audience <audience>', 'what those tokens must be for; repeatable', repeatable)
    .option('--jwks-uri <url>', "the issuer's keys (default: OpenID Connect discovery)")
    .addOption(outputOption('yaml', 'json'))
    .addHelpText('after', HELP)
    .action(run);
}
