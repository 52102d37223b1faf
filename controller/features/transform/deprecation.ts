import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';
import type { DeprecationConfig } from '../../../common/config/transform.ts';
import { calendarTime } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';

const FIELD = 'spec.deprecation';

function instant(text: string | undefined, name: string): number | undefined {
  return text === undefined ? undefined : calendarTime(text, `${FIELD}.${name}`);
}

export function compileDeprecation(spec: NonNullable<TransformPolicySpec['deprecation']>): DeprecationConfig {
  const since = instant(spec.since, 'since');
  const sunset = instant(spec.sunset, 'sunset');
  if (since !== undefined && sunset !== undefined && sunset < since) {
    throw invalid(`${FIELD}.sunset`, 'The sunset is before the deprecation. Write a later time');
  }
  if (spec.goneAfterSunset && sunset === undefined) {
    throw invalid(`${FIELD}.goneAfterSunset`, 'There is no sunset. Set one');
  }
  const headers: string[] = [];
  if (since !== undefined) headers.push('deprecation', `@${since / 1000}`);
  if (sunset !== undefined) headers.push('sunset', new Date(sunset).toUTCString());
  if (spec.link)
    headers.push('link', `<${spec.link}>; rel="${since === undefined ? 'sunset' : 'deprecation'}"`);
  if (spec.successor) headers.push('link', `<${spec.successor}>; rel="successor-version"`);
  return { headers, goneAt: spec.goneAfterSunset ? sunset : undefined };
}
