import type { Filter, HeaderEdits, HeaderValue } from '../../../common/config/routes.ts';
import type { HeaderFilterSpec } from '../core/api/routes.ts';
import { unsupported } from '../core/problems.ts';
import { editableHeader, headerValue, hostAndPort } from '../core/wire-text.ts';

function compileEdits(spec: HeaderFilterSpec, field: string): Required<HeaderEdits> {
  const actions = new Map<string, string>();

  /** Within one list the first entry for a header counts. Across lists, the API forbids a second. */
  function isFirst(name: string, action: string, at: string): boolean {
    const earlier = actions.get(name);
    if (earlier !== undefined && earlier !== action) {
      throw unsupported(at, `${name} is also under ${earlier}; give each header one action`);
    }
    actions.set(name, action);
    return earlier === undefined;
  }

  const values = (action: 'set' | 'add'): HeaderValue[] =>
    (spec[action] ?? []).flatMap((header, index) => {
      const at = `${field}.${action}[${index}]`;
      const name = editableHeader(header.name, `${at}.name`);
      return isFirst(name, action, at) ? { name, value: headerValue(header.value, `${at}.value`) } : [];
    });

  return {
    set: values('set'),
    add: values('add'),
    remove: (spec.remove ?? []).flatMap((header, index) => {
      const at = `${field}.remove[${index}]`;
      const name = editableHeader(header, at);
      return isFirst(name, 'remove', at) ? name : [];
    }),
  };
}

function toFilter(type: 'RequestHeaders' | 'ResponseHeaders', edits: Required<HeaderEdits>): Filter[] {
  const used = Object.entries(edits).filter(([, list]) => list.length > 0);
  return used.length > 0 ? [{ type, ...Object.fromEntries(used) }] : [];
}

/** The proxy keeps a request's host apart from its headers, so an edit of Host becomes a rewrite. */
export function requestHeaderFilters(spec: HeaderFilterSpec, field: string): Filter[] {
  const { set, add, remove } = compileEdits(spec, field);
  if (remove.includes('host'))
    throw unsupported(`${field}.remove`, 'a request needs its Host; set it instead');
  const isHost = ({ name }: HeaderValue): boolean => name === 'host';
  const others = (headers: HeaderValue[]): HeaderValue[] => headers.filter((header) => !isHost(header));
  const filters = toFilter('RequestHeaders', { set: others(set), add: others(add), remove });
  const host = [...set, ...add].find(isHost);
  return host ? [...filters, { type: 'Rewrite', hostname: hostAndPort(host.value, field) }] : filters;
}

export function responseHeaderFilters(spec: HeaderFilterSpec, field: string): Filter[] {
  return toFilter('ResponseHeaders', compileEdits(spec, field));
}
