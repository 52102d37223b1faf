import type { Explanation } from '../../../cli/tools/explain/explanation.ts';
import { call, type Query } from './api.ts';
import { fill, h } from './dom.ts';
import { explanationCard } from './explanation.ts';
import { empty, type Part } from './parts.ts';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'];

let gateway: string | undefined;
let section: HTMLElement | undefined;

function field(label: string, control: HTMLElement): HTMLElement {
  return h('label', {}, h('span', {}, label), control);
}

function input(name: string, placeholder: string, required = false): HTMLElement {
  return h('input', { name, placeholder, required, autocomplete: 'off', spellcheck: 'false' });
}

function area(name: string, placeholder: string): HTMLElement {
  return h('textarea', { name, placeholder, rows: 3, autocomplete: 'off', spellcheck: 'false' });
}

function choice(name: string, label: string, options: string[]): HTMLElement {
  return h(
    'select',
    { name, 'aria-label': label },
    options.map((value) => h('option', { value }, value || 'Not decided')),
  );
}

function parseHeaders(text: string): [string, string][] {
  return (text.match(/.*\S.*/g) ?? []).map((line, index) => {
    const [, name, value = ''] = /^([^:]+):(.*)$/.exec(line) ?? [];
    if (name === undefined) throw new Error(`write header ${index + 1} as Name: value`);
    return [name.trim(), value.trim()];
  });
}

function parseClaims(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('write the claims as a JSON object');
  }
}

function requestOf(form: HTMLFormElement): object {
  const data = new FormData(form);
  const value = (name: string): string | undefined => String(data.get(name)).trim() || undefined;
  const claims = value('claims');
  const identity = {
    subject: value('subject'),
    consumer: value('consumer'),
    scopes: value('scopes')?.split(/[\s,]+/),
    tier: value('tier'),
    claims: claims && parseClaims(claims),
  };
  return {
    method: value('method'),
    url: value('url'),
    headers: parseHeaders(value('headers') ?? ''),
    body: String(data.get('body')),
    sourceIP: value('sourceIP'),
    authorizer: value('authorizer'),
    gateway: gateway || undefined,
    identity: Object.values(identity).some(Boolean) ? identity : undefined,
  };
}

/** Built once, so that what was typed survives a look at another page or a change of Gateway. */
export function explain(query: Query): Part[] {
  gateway = query.gateway;
  return [{ element: (section ??= explainSection()) }];
}

function explainSection(): HTMLElement {
  const form = h(
    'form',
    { class: 'card panel' },
    h(
      'div',
      { class: 'fields target' },
      field('Method', choice('method', 'Method', METHODS)),
      field('URL', input('url', 'https://shop.example.com/orders', true)),
    ),
    field('Headers', area('headers', 'Name: value, one on each line')),
    field('Body', area('body', '')),
    h(
      'fieldset',
      { class: 'fields' },
      h('legend', {}, 'A made-up caller, who needs no credential'),
      field('Subject', input('subject', 'user-1')),
      field('Consumer', input('consumer', 'its name')),
      field('Scopes', input('scopes', 'orders:read')),
      field('Tier', input('tier', 'free')),
      field('Claims', input('claims', '{"role": "admin"}')),
      field('Source address', input('sourceIP', '203.0.113.1')),
    ),
    h(
      'div',
      { class: 'fields' },
      field(
        'Outside authorizers say',
        choice('authorizer', 'Outside authorizers say', ['', 'Allow', 'Deny']),
      ),
      h('button', { class: 'primary' }, 'Explain'),
    ),
  );
  const result = h(
    'div',
    { 'aria-live': 'polite' },
    empty(
      'Why does a request do that?',
      'Describe one to see the rule that wins, why the others lose, and what each policy says.',
    ),
  );
  let asked = 0;

  async function submit(): Promise<void> {
    const turn = ++asked;
    fill(result, h('div', { class: 'card loading' }, 'Explaining…'));
    try {
      const body = JSON.stringify(requestOf(form));
      const explanation = await call<Explanation>('/api/explain', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      });
      if (turn === asked) fill(result, explanationCard(explanation));
    } catch (error) {
      if (turn === asked)
        fill(
          result,
          h(
            'p',
            { class: 'notice failing', role: 'alert' },
            h('b', {}, 'Not explained: '),
            (error as Error).message,
          ),
        );
    }
  }

  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void submit();
  });
  const heading = h(
    'div',
    { class: 'heading' },
    h('h2', {}, 'Explain a request'),
    h('p', {}, 'It runs through a copy of the proxy. Nothing is sent to a backend'),
  );
  return h('section', {}, heading, h('div', { class: 'explain' }, form, result));
}
