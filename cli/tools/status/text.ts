import { type Page, type Row, toned } from '../output/terminal.ts';
import type { ProxyStatus, StatusNode, StatusReport } from './report.ts';

type Branch = (own: string, below: string) => Row[];

function proxyBranch({ name, version, state }: ProxyStatus, newest: number): Branch {
  const tone = state === 'InSync' ? 'good' : 'bad';
  return (own) => [
    [`${own}Proxy ${name}`, toned(tone, state), toned('dim', `config ${version} of ${newest}`)],
  ];
}

function nodeBranch({
  kind,
  namespace,
  name,
  detail,
  unseen,
  problems,
  config,
  children,
}: StatusNode): Branch {
  const reasons = [...new Set(problems.map(({ reason }) => reason))].join(', ');
  const well = unseen ? toned('dim', 'Unseen') : toned('good', 'OK');
  const state = problems.length > 0 ? toned('bad', reasons) : well;
  const branches = [
    ...(config?.proxies.map((proxy) => proxyBranch(proxy, config.version)) ?? []),
    ...children.map(nodeBranch),
  ];
  return (own, below) => [
    [`${own}${kind} ${namespace ? `${namespace}/` : ''}${name}`, state, toned('dim', detail)],
    ...branches.flatMap((branch, i) =>
      i === branches.length - 1 ? branch(`${below}└─ `, `${below}   `) : branch(`${below}├─ `, `${below}│  `),
    ),
  ];
}

export function writeStatus(page: Page, { problems, gateways, others, leader, notes }: StatusReport): Page {
  const rowsOf = (nodes: StatusNode[]): Row[] => nodes.flatMap((node) => nodeBranch(node)('', ''));
  page
    .section(
      'Problems',
      problems.map(({ object, reason, message }) => [object || 'Controller', toned('bad', reason), message]),
    )
    .section(
      'Gateways',
      gateways.length > 0 ? rowsOf(gateways) : [["None of the Gateways that you may read is Sluice's."]],
    )
    .section('Under no Gateway', rowsOf(others))
    .section(
      'Notes',
      notes.map((note) => [note]),
    );
  if (leader) page.gap().line(toned('dim', `The leader is ${leader.identity}, as of ${leader.renewed}.`));
  return page;
}
