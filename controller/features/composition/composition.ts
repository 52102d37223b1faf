import type { CompositionSpec } from '../../../crds/composition/schema.ts';
import { analyseCalls, type CallFacts } from '../../../common/cel/calls.ts';
import { ExpressionError, type ResultType } from '../../../common/cel/check.ts';
import type { CallConfig, CompositionConfig } from '../../../common/config/composition.ts';
import { durationWithin, ownHeader, sizeUpTo } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';
import { parseTemplate } from './template.ts';

type CallSpec = CompositionSpec['calls'][number];
type Resolve = (ref: CallSpec['backendRef'], field: string) => string | undefined;
type Check = (source: string, result: ResultType, field: string) => CallFacts;

function compileCall(spec: CallSpec, field: string, check: Check, resolve: Resolve): CallConfig {
  const needs = new Set<string>();
  const use = (source: string, result: ResultType, at: string): string => {
    const { reads, readsAny } = check(source, result, at);
    if (readsAny) throw invalid(at, 'name the call that it waits for, as in calls.user.body');
    for (const name of reads) needs.add(name);
    return source;
  };
  const { path, search } = parseTemplate(spec.path, `${field}.path`);
  for (const part of [...path, ...search]) {
    if (typeof part !== 'string') use(part.expression, 'scalar', `${field}.path`);
  }
  if (spec.default !== undefined && !spec.optional) {
    throw invalid(`${field}.default`, 'only an optional call has a default; set optional: true');
  }
  return {
    name: spec.name,
    backend: resolve(spec.backendRef, `${field}.backendRef`),
    method: spec.method ?? 'GET',
    path,
    search,
    headers: (spec.headers ?? []).map(({ name, expression }, index) => ({
      name: ownHeader(name, `${field}.headers[${index}].name`),
      expression: use(expression, 'scalar', `${field}.headers[${index}].expression`),
    })),
    body: spec.body === undefined ? undefined : use(spec.body, 'any', `${field}.body`),
    timeoutMs: durationWithin(spec.timeout ?? '10s', '1ms', '5m', `${field}.timeout`),
    fallback: spec.optional ? JSON.stringify(spec.default ?? null) : undefined,
    needs: [...needs],
  };
}

function refuseCycles(calls: readonly CallConfig[]): void {
  const cleared = new Set<string>();
  const visit = (name: string, trail: string[]): void => {
    if (cleared.has(name)) return;
    const index = calls.findIndex((call) => call.name === name);
    if (trail.includes(name)) {
      const cycle = [...trail.slice(trail.indexOf(name)), name].join(' -> ');
      throw invalid(`spec.calls[${index}]`, `the calls wait for each other in a cycle (${cycle}); break it`);
    }
    for (const need of calls[index]!.needs) visit(need, [...trail, name]);
    cleared.add(name);
  };
  for (const { name } of calls) visit(name, []);
}

export function compileComposition(id: string, spec: CompositionSpec, resolve: Resolve): CompositionConfig {
  const names = spec.calls.map(({ name }) => name);
  let personal = false;
  const check: Check = (source, result, field) => {
    try {
      const facts = analyseCalls(source, result, names);
      personal ||= facts.readsCaller;
      return facts;
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      throw invalid(field, `The CEL expression is not valid: ${error.message}`);
    }
  };

  const calls = spec.calls.map((call, index) => compileCall(call, `spec.calls[${index}]`, check, resolve));
  refuseCycles(calls);
  if (spec.response !== undefined) check(spec.response, 'any', 'spec.response');
  const maxBodyBytes = sizeUpTo(spec.maxBodySize ?? '1Mi', '16Mi', 'spec.maxBodySize');
  return { id, calls, response: spec.response, maxBodyBytes, personal };
}
