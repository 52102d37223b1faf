import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ClusterFlags } from '../tools/inventory/cluster.ts';
import type { Inventory } from '../tools/inventory/inventory.ts';
import { Page, toJson } from '../tools/output/terminal.ts';
import type { DryRunRequest } from '../tools/dry-run/request.ts';
import { addClusterOptions, PATHS_HELP, requirePaths, outputOption, reporting } from '../tool-options.ts';
import { UsageError } from '../errors.ts';
import { parseIp, repeatable } from '../options.ts';

const HELP = `
No request reaches a backend, and nothing but the API server is called without --online.

Examples:
  sluice explain https://shop.example.com/orders/7
  sluice explain http://localhost:8080/orders -X POST --subject alice --scope orders:write -f manifests/`;

interface Flags extends ClusterFlags {
  request?: string;
  header?: string[];
  data?: string;
  filename?: string[];
  gateway?: string;
  sourceIp?: string;
  subject?: string;
  scope?: string[];
  claim?: [string, unknown][];
  tier?: string;
  consumer?: string;
  authMethod?: string;
  authorizer?: 'Allow' | 'Deny';
  online?: boolean;
  output: 'text' | 'json';
}

// Commander would quote a refused value, and this one may be a credential.
function parseHeader(text: string): [string, string] {
  const colon = text.indexOf(':');
  if (colon < 1) throw new UsageError('-H takes a name, a colon and a value, such as "Accept: text/html"');
  return [text.slice(0, colon), text.slice(colon + 1).trim()];
}

function parseClaim(text: string, earlier: [string, unknown][] = []): [string, unknown][] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Give NAME=VALUE, such as tenant=acme.');
  try {
    return [...earlier, [name, JSON.parse(value)]];
  } catch {
    return [...earlier, [name, value]];
  }
}

function requestOf(url: string, flags: Flags): DryRunRequest {
  const { subject, scope: scopes, tier, consumer, authMethod: method, claim, data: body } = flags;
  const identity = { subject, scopes, tier, consumer, method, claims: claim && Object.fromEntries(claim) };
  return {
    url,
    method: flags.request ?? (body === undefined ? 'GET' : 'POST'),
    headers: flags.header?.map(parseHeader),
    body,
    sourceIP: flags.sourceIp,
    gateway: flags.gateway,
    identity: Object.values(identity).some((value) => value !== undefined) ? identity : undefined,
    authorizer: flags.authorizer,
  };
}

async function load(flags: Flags): Promise<Inventory> {
  if (flags.filename) return (await import('../tools/inventory/files.ts')).loadFiles(flags.filename);
  const { connect, loadCluster } = await import('../tools/inventory/cluster.ts');
  const connection = await connect(flags);
  return loadCluster(connection, { secrets: true }).finally(() => connection.client.close());
}

async function run(url: string, flags: Flags): Promise<void> {
  requirePaths(flags.filename ?? []);
  const request = requestOf(url, flags);
  const { parseRequest } = await import('../tools/dry-run/request.ts');
  await reporting(async () => parseRequest(request), UsageError);
  const inventory = await reporting(() => load(flags));
  const { explain } = await import('../tools/explain/explain.ts');
  const { writeExplanation } = await import('../tools/explain/text.ts');
  const explanation = await reporting(
    () => explain(inventory, request, { online: flags.online }),
    UsageError,
  );
  console.log(
    flags.output === 'json' ? toJson(explanation) : String(writeExplanation(new Page(), explanation)),
  );
}

export function register(program: Command): void {
  const command = program
    .command('explain')
    .description('say which rule and policies a request meets, and what would go upstream')
    .argument('<url>', 'the request, as a client would write it')
    .option('-X, --request <method>', 'default: GET, or POST with --data')
    .option('-H, --header <header>', '"Name: value"; repeatable', repeatable)
    .option('-d, --data <body>', "the request's body")
    .addOption(
      new Option('-f, --filename <path>', `${PATHS_HELP}, in place of the cluster; repeatable`)
        .argParser(repeatable)
        .conflicts(['kubeconfig', 'context', 'namespace']),
    )
    .option('--gateway <[namespace/]name>', 'where several Gateways could take the request')
    .option('--source-ip <ip>', "the client's address (default: 203.0.113.1)", parseIp)
    .option('--subject <name>', 'make up a caller who passes authentication')
    .option('--scope <scope>', "that caller's scope; repeatable", repeatable)
    .option('--claim <name=value>', "that caller's claim, as JSON or text; repeatable", parseClaim)
    .option('--tier <tier>', "that caller's tier")
    .option('--consumer <[namespace/]name>', 'call as this Consumer, alone or beside that caller')
    .option('--auth-method <name>', 'the authentication method that accepts that caller')
    .addOption(
      new Option('--authorizer <verdict>', 'what OPA and external authorizers say').choices([
        'Allow',
        'Deny',
      ]),
    )
    .option('--online', 'let AuthPolicies call their issuers and authorizers')
    .addOption(outputOption('text', 'json'));
  addClusterOptions(command).addHelpText('after', HELP).action(run);
}
