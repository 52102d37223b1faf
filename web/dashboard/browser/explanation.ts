import type {
  Explanation,
  HeaderList,
  PolicyExplanation,
  UpstreamRequest,
} from '../../../cli/tools/explain/explanation.ts';
import { type Child, h } from './dom.ts';
import { splitKey } from './format.ts';
import { badge } from './parts.ts';

const TONES: Record<PolicyExplanation['verdict'], Parameters<typeof badge>[1]> = {
  passed: 'ok',
  applied: 'ok',
  refused: 'failing',
  broken: 'failing',
  undecided: 'degraded',
  skipped: 'plain',
  overridden: 'plain',
};

const named = (key: string): string => splitKey(key).join(' ');

function step(title: string, entries: Child[]): Child {
  const present = entries.filter(Boolean);
  return (
    present.length > 0 &&
    h(
      'div',
      {},
      h('dt', {}, title),
      present.map((entry) => h('dd', {}, entry)),
    )
  );
}

function message(firstLine: string, headers: HeaderList, body = ''): Child {
  const lines = [firstLine, ...headers.map(([name, value]) => `${name}: ${value}`)];
  return h('pre', {}, lines.join('\n'), body && `\n\n${body}`);
}

function upstream({ backend, mirror, method, host, path, headers, body }: UpstreamRequest): Child {
  return [
    h('b', {}, backend),
    mirror && ' (mirror)',
    message(`${method} ${path}`, [['host', host], ...headers], body),
  ];
}

export function explanationCard(explanation: Explanation): Child {
  const { summary, gateway, listener, rule, identity, response } = explanation;
  const tone =
    response === undefined || response.status >= 500 ? 'failing' : response.status >= 400 ? 'degraded' : 'ok';
  const steps = [
    step('Not decided', explanation.undecided),
    step('Listener', [
      listener && [
        h('b', {}, gateway),
        `, listener ${listener.name}: ${listener.protocol} on port ${listener.port}`,
        listener.hostname && ` for ${listener.hostname}`,
      ],
    ]),
    step('Rule', [
      rule && [h('b', {}, named(rule.route)), `, rule ${rule.rule}: `, h('code', {}, rule.match)],
      ...(rule?.filters ?? []).map((filter) => `Filter: ${filter}`),
      ...(rule?.backends ?? []).map(
        ({ backend = 'an invalid reference', percent, canary }) =>
          `${percent}% to ${backend}${canary ? ' (canary)' : ''}`,
      ),
    ]),
    step(
      'Near misses',
      explanation.nearMisses.map(({ route, rule: name, reasons }) => [
        h('b', {}, named(route)),
        `, rule ${name}: ${reasons.join('; ')}`,
      ]),
    ),
    step(
      'Policies',
      explanation.policies.map(({ policy, origin, verdict, detail, entries }) => [
        h(
          'div',
          { class: 'line' },
          badge(verdict, TONES[verdict]),
          h('b', {}, named(policy)),
          h('span', { class: 'muted' }, `on ${origin}`),
        ),
        detail,
        entries
          .filter(({ reasons }) => reasons.length > 0)
          .map((entry) =>
            h(
              'div',
              { class: 'line' },
              badge(entry.verdict, TONES[entry.verdict]),
              `${entry.name}: ${entry.detail}`,
            ),
          ),
      ]),
    ),
    step('Caller', [
      identity && [
        h('b', {}, identity.subject || 'Unnamed'),
        ` by ${identity.method}`,
        identity.tier && `, tier ${identity.tier}`,
        identity.scopes.length > 0 && `, scopes ${identity.scopes.join(' ')}`,
      ],
    ]),
    step('Upstream', explanation.upstream.map(upstream)),
    step('Response', [
      response && [response.detail, message(`${response.status} ${response.code ?? ''}`, response.headers)],
      ...(response?.errors ?? []).map(({ field, message: text }) => `${field}: ${text}`),
    ]),
    step('Notes', explanation.notes),
  ];
  return h(
    'article',
    { class: 'card panel' },
    h('div', { class: 'verdict' }, response && badge(String(response.status), tone), h('h3', {}, summary)),
    h('dl', { class: 'trail' }, steps),
  );
}
