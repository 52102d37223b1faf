import type { Filter, HeaderEdits, Match } from '../../../common/config/routes.ts';
import { HOST_REWRITTEN } from '../../http/handling.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Step } from '../../http/feature.ts';
import { type Headers, joinedHeader, removeHeader, setHeader } from '../../http/headers.ts';
import type { Backend } from '../../upstream/backend.ts';
import { corsStep } from './cors.ts';
import { announceAuthorizer, externalAuthStep } from './external-auth/step.ts';
import { joinQueries, pathRewriter, redirectStep } from './url.ts';

function appendHeader(headers: Headers, name: string, value: string): void {
  const existing = name === 'set-cookie' ? undefined : joinedHeader(headers, name);
  if (existing === undefined) headers.push(name, value);
  else setHeader(headers, name, `${existing}${name === 'cookie' ? '; ' : ','}${value}`);
}

function headerEditor({ set = [], add = [], remove = [] }: HeaderEdits): (headers: Headers) => void {
  return (headers) => {
    for (const name of remove) removeHeader(headers, name);
    for (const { name, value } of set) setHeader(headers, name, value);
    for (const { name, value } of add) appendHeader(headers, name, value);
  };
}

export interface FilterContext {
  matches: readonly Match[];
  backend(id: string): Backend | undefined;
  mirrorTo(backend: string): (exchange: Exchange) => void;
}

// Edits and authorizers come first, in the order written, so that a redirect or a mirror sees them all.
const STAGES: Record<Filter['type'], number> = {
  Cors: 0,
  RequestHeaders: 1,
  ResponseHeaders: 1,
  Rewrite: 1,
  ExternalAuth: 1,
  Redirect: 2,
  Mirror: 3,
};

function always(action: (exchange: Exchange) => void): Step {
  return (exchange) => {
    action(exchange);
    return true;
  };
}

function filterStep(filter: Filter, context: FilterContext): Step {
  switch (filter.type) {
    case 'Cors':
      return corsStep(filter);
    case 'ExternalAuth':
      return externalAuthStep(filter, context.backend);
    case 'Redirect':
      return redirectStep(filter, context.matches);
    case 'RequestHeaders': {
      const edit = headerEditor(filter);
      return always((exchange) => edit(exchange.headers));
    }
    case 'ResponseHeaders': {
      const edit = headerEditor(filter);
      return always((exchange) => exchange.onResponse(edit));
    }
    case 'Rewrite': {
      const rewritePath = pathRewriter(filter.path, context.matches);
      return always((exchange) => {
        if (filter.hostname !== undefined) {
          exchange.authority = filter.hostname;
          HOST_REWRITTEN.set(exchange, true);
        }
        exchange.path = rewritePath(exchange.path);
        if (filter.suffix !== undefined) exchange.search = joinQueries(filter.suffix, exchange.search);
      });
    }
    case 'Mirror': {
      const send = context.mirrorTo(filter.backend);
      return always((exchange) => {
        if (Math.random() < filter.fraction) send(exchange);
      });
    }
  }
}

/** CORS runs ahead of the policies: a preflight has no credentials, and refusals need its headers too. */
export function filterSteps(
  filters: readonly Filter[],
  context: FilterContext,
): { beforePolicies: Step[]; afterPolicies: Step[]; mirrors: Step[] } {
  const ordered = filters.toSorted((a, b) => STAGES[a.type] - STAGES[b.type]);
  const build = (filter: Filter): Step => filterStep(filter, context);
  return {
    beforePolicies: ordered
      .filter(({ type }) => type === 'Cors')
      .map(build)
      .concat(filters.some(({ type }) => type === 'ExternalAuth') ? announceAuthorizer : []),
    afterPolicies: ordered.filter(({ type }) => type !== 'Cors' && type !== 'Mirror').map(build),
    mirrors: ordered.filter(({ type }) => type === 'Mirror').map(build),
  };
}
