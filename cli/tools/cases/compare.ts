import { isDeepStrictEqual } from 'node:util';
import { dashed, type Headers, joinedHeader } from '../../../dataplane/http/headers.ts';
import type { Delivery, DryRun } from '../dry-run/exchange.ts';
import type { Expectation } from './suite.ts';

/** `null` stands for none. */
export interface Difference {
  field: string;
  expected: unknown;
  actual: unknown;
}

/** A name may leave out its kind, its namespace and its port. */
function names(short: string, id: string): boolean {
  return [id, id.replace(/:\d+$/, '')].some((form) => form === short || form.endsWith(`/${short}`));
}

function deliveryOf({ deliveries }: DryRun): Delivery | undefined {
  return deliveries.find(({ mirror }) => !mirror);
}

function backendOf(run: DryRun): string | undefined {
  return run.destination ?? deliveryOf(run)?.backend;
}

function tally(values: (string | undefined)[]): Record<string, number> {
  const groups = Map.groupBy(values, (value) => value);
  return Object.fromEntries([...groups].flatMap(([value, { length }]) => (value ? [[value, length]] : [])));
}

function bodyOf({ replyChunks }: DryRun, asJson: boolean): unknown {
  const text = Buffer.concat(replyChunks).toString();
  try {
    return asJson ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

/** `statuses` and `backends` count all the requests. The rest is about the last. */
export function compare(expected: Expectation, runs: DryRun[], hidden: ReadonlySet<string>): Difference[] {
  const last = runs.at(-1)!;
  const sent = deliveryOf(last);
  const differences: Difference[] = [];
  function check(field: string, wanted: unknown, actual: unknown = null): void {
    if (wanted !== undefined && !isDeepStrictEqual(wanted, actual))
      differences.push({ field, expected: wanted, actual });
  }
  function checkName(field: string, wanted: string | null | undefined, id: string | undefined): void {
    if (!(wanted && id && names(wanted, id))) check(field, wanted, id);
  }
  function checkHeaders(field: 'headers' | 'responseHeaders', headers: Headers): void {
    for (const [name, wanted] of Object.entries(expected[field] ?? {})) {
      const value = joinedHeader(headers, name.toLowerCase());
      const actual = value === undefined ? null : Buffer.from(value, 'latin1').toString();
      if (actual === wanted) continue;
      const secret = actual !== null && hidden.has(dashed(name.toLowerCase()));
      differences.push({
        field: `${field}.${name}`,
        expected: wanted,
        actual: secret ? '[redacted]' : actual,
      });
    }
  }
  function checkCounts(field: 'statuses' | 'backends', actual: Record<string, number>): void {
    const wanted = expected[field];
    const counts = Object.entries(wanted ?? {}).filter(([, count]) => count > 0);
    const resolved = counts.map(([short, count]) => [
      Object.keys(actual).find((id) => names(short, id)),
      count,
    ]);
    if (wanted && !isDeepStrictEqual(Object.fromEntries(resolved), actual))
      differences.push({ field, expected: wanted, actual });
  }

  check('status', expected.status, last.status);
  check('code', expected.code, last.failure);
  checkName('route', expected.route, last.rule?.route);
  check('rule', expected.rule, last.rule?.rule);
  checkName('backend', expected.backend, backendOf(last));
  check('host', expected.host, sent?.host);
  check('path', expected.path, sent?.path);
  // With nothing sent, a header that must be absent would pass for the wrong reason.
  if (sent) checkHeaders('headers', sent.headers);
  else check('headers', expected.headers);
  checkHeaders('responseHeaders', last.replyHeaders);
  check('responseBody', expected.responseBody, bodyOf(last, typeof expected.responseBody !== 'string'));
  checkCounts('statuses', tally(runs.map(({ status }) => String(status))));
  checkCounts('backends', tally(runs.map(backendOf)));
  return differences;
}
