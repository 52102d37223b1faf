import {
  awaitsIdentity,
  type ErrorPageConfig,
  type HeaderRule,
  type HttpPolicyConfig,
  type HttpSections,
  type Rewrite,
} from '../../../common/config/http-policy.ts';
import { CARRIES_HTTP } from '../../../common/net/upgrades.ts';
import type { HttpPolicySpec } from '../../../crds/http-policy/schema.ts';
import type { References } from '../../compile/core/contract.ts';
import { durationWithin } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';
import { editableHeader, headerValue, host, path } from '../../compile/core/wire-text.ts';
import { compileBody } from './body.ts';
import { computed } from './expressions.ts';

type Spec<Field extends keyof HttpPolicySpec> = NonNullable<HttpPolicySpec[Field]>;

const NEVER_SENT = ['host', 'proxy-authenticate', 'proxy-authorization'];

function compileHeaders(spec: Spec<'request'>['headers'] | undefined, side: 'request' | 'response') {
  const rules = new Map<string, HeaderRule>();
  function add(spelling: string, field: string, action?: Partial<HeaderRule>): void {
    const name = editableHeader(spelling, field);
    if (name === 'host' && side === 'request')
      throw invalid(field, 'a request needs its Host; change it with a URLRewrite filter');
    if (action ? NEVER_SENT.includes(name) : name === 'date' && side === 'response')
      throw invalid(field, `the gateway manages ${spelling} itself; remove this entry`);
    if (rules.has(name)) throw invalid(field, `${spelling} is named twice; give each header one action`);
    rules.set(name, { name, spelling, ...action });
  }
  for (const [index, { name, value, expression }] of (spec?.set ?? []).entries()) {
    const field = `spec.${side}.headers.set[${index}]`;
    const action =
      expression === undefined
        ? { value: headerValue(value!, `${field}.value`) }
        : { computed: computed(expression, 'scalar', side, `${field}.expression`) };
    add(name, `${field}.name`, action);
  }
  for (const [index, name] of (spec?.remove ?? []).entries())
    add(name, `spec.${side}.headers.remove[${index}]`);
  return [...rules.values()];
}

function compileRewrites(
  response: Spec<'response'> | undefined,
  name: 'rewriteLocation' | 'rewriteCookiePath' | 'rewriteCookieDomain',
  check: (text: string, field: string) => string,
): Rewrite[] | undefined {
  return response?.[name]?.map(({ from, to }, index) => {
    const field = `spec.response.${name}[${index}]`;
    return { from: check(from, `${field}.from`), to: check(to, `${field}.to`) };
  });
}

function locationPrefix(text: string, field: string): string {
  if (/^(https?:\/\/[\w[]|\/)[!-~]*$/.test(text) && !/[?#]/.test(text)) return text;
  throw invalid(field, 'write a URL or a path with no query, such as http://orders:8080/ or /orders/');
}

function cookiePath(text: string, field: string): string {
  if (text.includes(';')) throw invalid(field, `a cookie's path cannot hold ";"; remove it`);
  return path(text, field);
}

function cookieDomain(text: string, field: string): string {
  return text && host(text.replace(/^\./, ''), field).toLowerCase();
}

function compileRespond(spec: Spec<'respond'>, references: References): HttpSections['respond'] {
  const { status = 200, body, contentType } = spec;
  if (body !== undefined && [204, 205, 304].includes(status))
    throw invalid('spec.respond.body', `a ${status} has no body; remove it, or change the status`);
  if (body === undefined && contentType === undefined) return { status };
  return { status, body: compileBody(spec, 'request', references, 'spec.respond') };
}

function compileErrorPage(
  spec: Spec<'errors'>[number],
  field: string,
  references: References,
): ErrorPageConfig {
  const odd = spec.statuses.findIndex(
    (status) => typeof status === 'number' && (status < 400 || status > 599),
  );
  if (odd >= 0) throw invalid(`${field}.statuses[${odd}]`, 'write a status from 400 to 599, 4xx or 5xx');
  return {
    statuses: spec.statuses.map(String),
    from: spec.from ?? 'Gateway',
    body: compileBody(spec, 'error', references, field),
  };
}

function compileUpgrades(protocols: string[]): string[] {
  const names = protocols.map((name) => name.toLowerCase());
  const unsafe = names.findIndex((name) => CARRIES_HTTP.test(name));
  if (unsafe < 0) return names.filter((name) => name !== 'websocket');
  throw invalid(
    `spec.forwarding.upgrades[${unsafe}]`,
    `${protocols[unsafe]} would carry requests past every route and guard; remove it`,
  );
}

function compileSections(spec: HttpPolicySpec, references: References): HttpSections {
  const { response, forwarding = {}, timeouts = {}, retry } = spec;
  const timeout = (name: keyof typeof timeouts, least: string, most: string): number | undefined =>
    timeouts[name] === undefined
      ? undefined
      : durationWithin(timeouts[name], least, most, `spec.timeouts.${name}`);
  return {
    requireHttps: spec.requireHTTPS,
    rewriteLocation: compileRewrites(response, 'rewriteLocation', locationPrefix),
    rewriteCookiePath: compileRewrites(response, 'rewriteCookiePath', cookiePath),
    rewriteCookieDomain: compileRewrites(response, 'rewriteCookieDomain', cookieDomain),
    respond: spec.respond && compileRespond(spec.respond, references),
    errors: spec.errors?.map((page, index) => compileErrorPage(page, `spec.errors[${index}]`, references)),
    keepEmptySegments: forwarding.emptySegments && forwarding.emptySegments === 'Keep',
    keepHeaderCase: forwarding.headerCase && forwarding.headerCase === 'Keep',
    upgrades: forwarding.upgrades && compileUpgrades(forwarding.upgrades),
    connectMs: timeout('connect', '1ms', '7d'),
    streamIdleMs: timeout('streamIdle', '1ms', '7d'),
    tunnelIdleMs: timeout('tunnelIdle', '1ms', '7d'),
    retry: retry && {
      attempts: retry.attempts ?? 1,
      codes: retry.codes ?? [],
      backoffMs: durationWithin(retry.backoff ?? '25ms', '0ms', '1m', 'spec.retry.backoff'),
    },
  };
}

export function compileHttpPolicy(spec: HttpPolicySpec, references: References): HttpPolicyConfig {
  const when = spec.when === undefined ? undefined : computed(spec.when, 'bool', 'request', 'spec.when');
  if (when && awaitsIdentity(when) && (spec.requireHTTPS !== undefined || spec.forwarding?.upgrades))
    throw invalid(
      'spec.when',
      'requireHTTPS and forwarding.upgrades apply before the caller is known; move them to a policy of their own',
    );
  return {
    enforced: spec.inheritance === 'Enforced',
    when,
    sections: compileSections(spec, references),
    requestHeaders: compileHeaders(spec.request?.headers, 'request'),
    responseHeaders: compileHeaders(spec.response?.headers, 'response'),
    logFields: (spec.accessLog?.fields ?? []).map(({ name, expression }, index) => ({
      name,
      computed: computed(expression, 'any', 'response', `spec.accessLog.fields[${index}].expression`),
    })),
  };
}
