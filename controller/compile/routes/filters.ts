import type {
  CorsFilter,
  Filter,
  Match,
  PathRewrite,
  RedirectFilter,
} from '../../../common/config/routes.ts';
import type { ObjectRef } from '../core/api/gateways.ts';
import type {
  BackendRef,
  CorsSpec,
  FilterSpec,
  MirrorSpec,
  PathModifierSpec,
  RedirectSpec,
} from '../core/api/routes.ts';
import { compileExternalAuth } from '../core/external-auth.ts';
import { CompileError, oneOf, quote, unsupported } from '../core/problems.ts';
import { requestHeaderFilters, responseHeaderFilters } from './header-filters.ts';
import { host, path, token, urlSuffix } from '../core/wire-text.ts';

const ORIGIN = /^(?:\*|https?:\/\/(?:\*|(?:\*\.)?[a-z\d-]+(?:\.[a-z\d-]+)*)(?::\d{1,5})?)$/i;
const REPEATABLE = new Set(['RequestMirror', 'ExtensionRef', 'ExternalAuth']);
const DEFAULT_CORS_MAX_AGE_SECONDS = 5;

/** What the filters of a rule need from it. */
export interface FilterScope {
  matches: readonly Match[];
  /** Gives `undefined`, having reported why, for a reference that does not resolve. */
  backend(ref: BackendRef, field: string): string | undefined;
  /** Absent for the filters of a backendRef: policies run before a backend is chosen. */
  usePolicy?(ref: ObjectRef, field: string): void;
}

function pathRewrite(
  spec: PathModifierSpec | undefined,
  field: string,
  scope: FilterScope,
): PathRewrite | undefined {
  if (!spec) return undefined;
  const type = oneOf(spec.type, ['ReplaceFullPath', 'ReplacePrefixMatch'], `${field}.type`);
  if (type === 'ReplacePrefixMatch' && scope.matches.some((match) => match.path.type !== 'PathPrefix')) {
    throw unsupported(
      `${field}.type`,
      'ReplacePrefixMatch needs a PathPrefix match; use one, or ReplaceFullPath',
    );
  }
  const name = type === 'ReplaceFullPath' ? 'replaceFullPath' : 'replacePrefixMatch';
  const value = spec[name];
  if (value === undefined) throw unsupported(field, `set ${name}`);
  return { type, value: path(value || '/', `${field}.${name}`) };
}

function target(
  spec: PathModifierSpec | undefined,
  field: string,
  scope: FilterScope,
): Pick<RedirectFilter, 'path' | 'suffix'> {
  const name = spec?.type === 'ReplaceFullPath' ? 'replaceFullPath' : 'replacePrefixMatch';
  const [value, suffix] = spec?.[name]?.split(/([?#].*)/s) ?? [];
  return {
    path: pathRewrite(spec && { ...spec, [name]: value }, field, scope),
    suffix: suffix && urlSuffix(suffix, `${field}.${name}`),
  };
}

function redirect(spec: RedirectSpec, field: string, scope: FilterScope): RedirectFilter {
  return {
    type: 'Redirect',
    status: oneOf(spec.statusCode ?? 302, [301, 302, 303, 307, 308], `${field}.statusCode`),
    scheme: spec.scheme ? oneOf(spec.scheme, ['http', 'https'], `${field}.scheme`) : undefined,
    hostname: spec.hostname ? host(spec.hostname, `${field}.hostname`) : undefined,
    port: spec.port,
    ...target(spec.path, `${field}.path`, scope),
  };
}

function rewrite(spec: NonNullable<FilterSpec['urlRewrite']>, field: string, scope: FilterScope): Filter {
  const hostname = spec.hostname ? host(spec.hostname, `${field}.hostname`) : undefined;
  const { path: rewritten, suffix } = target(spec.path, `${field}.path`, scope);
  if (suffix?.includes('#'))
    throw unsupported(`${field}.path`, 'a backend is sent no fragment; remove it, or write "#" as %23');
  return { type: 'Rewrite', hostname, path: rewritten, suffix };
}

/** The API has a mirror that does not resolve dropped, and the request served all the same. */
function mirror(
  { backendRef, percent = 100, fraction }: MirrorSpec,
  field: string,
  scope: FilterScope,
): Filter[] {
  const share = fraction ? fraction.numerator / (fraction.denominator ?? 100) : percent / 100;
  if (!(share >= 0 && share <= 1)) throw unsupported(field, 'mirror between none and all of the requests');
  const backend = scope.backend(backendRef, `${field}.backendRef`);
  return backend === undefined ? [] : [{ type: 'Mirror', backend, fraction: share }];
}

function cors(spec: CorsSpec, field: string): CorsFilter {
  const tokens = (list: 'allowMethods' | 'allowHeaders' | 'exposeHeaders'): string[] =>
    (spec[list] ?? []).map((text, index) => token(text, `${field}.${list}[${index}]`));
  return {
    type: 'Cors',
    allowOrigins: (spec.allowOrigins ?? []).map((origin, index) => {
      if (ORIGIN.test(origin)) return origin.toLowerCase();
      const message = `${quote(origin)} is not an origin; write one such as https://shop.example.com, with no path`;
      throw unsupported(`${field}.allowOrigins[${index}]`, message);
    }),
    allowMethods: tokens('allowMethods'),
    allowHeaders: tokens('allowHeaders').map((name) => name.toLowerCase()),
    exposeHeaders: tokens('exposeHeaders').map((name) => name.toLowerCase()),
    allowCredentials: spec.allowCredentials ?? false,
    maxAgeSeconds: spec.maxAge ?? DEFAULT_CORS_MAX_AGE_SECONDS,
  };
}

function compileFilter(spec: FilterSpec, field: string, scope: FilterScope): Filter | Filter[] {
  function body<Name extends keyof FilterSpec>(name: Name): [NonNullable<FilterSpec[Name]>, string] {
    const value = spec[name];
    if (value == null) throw unsupported(field, `a filter of type ${spec.type} needs ${name}`);
    return [value, `${field}.${name}`];
  }

  switch (spec.type) {
    case 'RequestHeaderModifier':
      return requestHeaderFilters(...body('requestHeaderModifier'));
    case 'ResponseHeaderModifier':
      return responseHeaderFilters(...body('responseHeaderModifier'));
    case 'RequestRedirect':
      return redirect(...body('requestRedirect'), scope);
    case 'URLRewrite':
      return rewrite(...body('urlRewrite'), scope);
    case 'RequestMirror':
      return mirror(...body('requestMirror'), scope);
    case 'CORS':
      return cors(...body('cors'));
    case 'ExtensionRef':
      if (!scope.usePolicy)
        throw unsupported(field, "a policy cannot apply to one backend; move it to the rule's filters");
      scope.usePolicy(...body('extensionRef'));
      return [];
    case 'ExternalAuth':
      return compileExternalAuth(...body('externalAuth'), scope.backend);
    default:
      throw unsupported(
        `${field}.type`,
        `${quote(spec.type)} is not a filter that Sluice knows; remove it or upgrade Sluice`,
      );
  }
}

export function compileFilters(specs: FilterSpec[] | undefined, field: string, scope: FilterScope): Filter[] {
  const seen = new Set<string>();
  return (specs ?? []).flatMap((spec, index) => {
    const at = `${field}[${index}]`;
    if (seen.has(spec.type) && !REPEATABLE.has(spec.type)) {
      throw new CompileError('IncompatibleFilters', at, `${spec.type} may appear only once; merge the two`);
    }
    seen.add(spec.type);
    if (seen.has('RequestRedirect') && seen.has('URLRewrite')) {
      throw new CompileError(
        'IncompatibleFilters',
        at,
        'RequestRedirect and URLRewrite exclude each other; remove one',
      );
    }
    return compileFilter(spec, at, scope);
  });
}
