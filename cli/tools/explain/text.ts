import { describe } from '../../../controller/compile/core/store.ts';
import { type Page, type Row, type Tone, toned } from '../output/terminal.ts';
import type { Explanation, HeaderList, PolicyExplanation, RuleName } from './explanation.ts';

const VERDICT_TONES: Record<PolicyExplanation['verdict'], Tone> = {
  passed: 'good',
  applied: 'good',
  refused: 'bad',
  broken: 'bad',
  undecided: 'warn',
  skipped: 'dim',
  overridden: 'dim',
};

function nameOf({ route, rule }: RuleName): string {
  return `${describe(route)}, rule ${rule}`;
}

function headerRows(headers: HeaderList): Row[] {
  return headers.map(([name, value]) => [toned('dim', `${name}:`), value]);
}

function policyRows({ policy, origin, verdict, detail, entries }: PolicyExplanation): Row[] {
  const notable = entries.filter(({ reasons }) => reasons.length > 0);
  return [
    [toned(VERDICT_TONES[verdict], verdict), describe(policy), toned('dim', `from ${origin}`), detail],
    ...notable.map((each) => [
      toned(VERDICT_TONES[each.verdict], each.verdict),
      `  ${each.name}`,
      '',
      each.detail,
    ]),
  ];
}

function routeRows({ listener, rule, identity }: Explanation): Row[] {
  const rows: Row[] = [];
  if (listener) {
    const { owner, name, protocol, hostname = '*', port } = listener;
    rows.push(['Listener', `${describe(owner)}, listener ${name} (${protocol} ${hostname}:${port})`]);
  }
  if (rule) {
    const backends = rule.backends.map(
      ({ backend = 'an invalid reference', percent, canary }) =>
        `${backend} (${percent}%${canary ? `, ${describe(canary)}` : ''})`,
    );
    rows.push(['Rule', nameOf(rule)], ['Match', rule.match]);
    if (rule.filters.length > 0) rows.push(['Filters', rule.filters.join(', ')]);
    if (backends.length > 0) rows.push(['Backends', backends.join(', ')]);
  }
  if (identity) {
    const { subject, scopes, tier } = identity;
    const traits = [
      subject || 'anonymous',
      tier && `tier ${tier}`,
      scopes.length && `scopes ${scopes.join(' ')}`,
    ];
    rows.push(['Caller', traits.filter(Boolean).join(', ')]);
  }
  return rows;
}

export function writeExplanation(page: Page, explanation: Explanation, indent = 0): Page {
  const { request, summary, nearMisses, policies, upstream, response, undecided, notes } = explanation;
  const tone = undecided.length > 0 ? 'warn' : response && response.status < 400 ? 'good' : 'bad';
  const section = (title: string, rows: Row[]): Page => page.section(title, rows, indent);
  page.line(toned('strong', `${request.method} ${request.url}`), indent).line(toned(tone, summary), indent);
  section('Route', routeRows(explanation));
  section(
    'Near misses',
    nearMisses.map((miss) => [nameOf(miss), toned('dim', miss.match), miss.reasons.join('; ')]),
  );
  section('Policies', policies.flatMap(policyRows));
  for (const { backend, mirror, method, path, host, headers, body } of upstream) {
    const rows = [
      [`${method} ${path}`],
      ...headerRows([['host', host], ...headers]),
      ...(body ? [[body]] : []),
    ];
    section(`${mirror ? 'Mirrored' : 'Upstream'} to ${backend}`, rows);
  }
  if (response) {
    const { status, code, detail, errors = [], headers } = response;
    section(upstream.length > 0 ? 'Response, with a stand-in backend' : 'Response', [
      [[status, code, detail].filter(Boolean).join(' ')],
      ...errors.map(({ field, message }) => [toned('bad', `${field}: ${message}`)]),
      ...headerRows(headers),
    ]);
  }
  section(
    'Not evaluated',
    undecided.map((text) => [toned('warn', text)]),
  );
  return section(
    'Notes',
    notes.map((text) => [text]),
  );
}
