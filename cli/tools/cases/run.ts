import { existsSync } from 'node:fs';
import { formatProblem } from '../../../controller/sources/files/problem.ts';
import { STDIN } from '../../../controller/sources/files/scan.ts';
import { credentialHeaders } from '../explain/describe-run.ts';
import { dryRun } from '../explain/explain.ts';
import type { Explanation } from '../explain/explanation.ts';
import { InputError } from '../input-error.ts';
import { loadFiles } from '../inventory/files.ts';
import type { Inventory } from '../inventory/inventory.ts';
import { modelOf } from '../dry-run/model.ts';
import type { DryRunRequest } from '../dry-run/request.ts';
import { compare, type Difference } from './compare.ts';
import type { Suite, TestCase } from './suite.ts';

export interface CaseResult {
  name: string;
  line: number;
  passed: boolean;
  seconds: number;
  differences: Difference[];
  /** Why the case gives no verdict, which fails it. */
  errors: string[];
  /** Only for a failure. */
  explanation?: Explanation;
}

export interface TestReport {
  passed: number;
  failed: number;
  suites: { name: string; file: string; cases: CaseResult[] }[];
}

export interface RunOptions {
  /** Read together with each suite's own. */
  manifests?: readonly string[];
  online?: boolean;
}

function bodyText(body: unknown): string | undefined {
  return typeof body === 'string' || body === undefined ? body : JSON.stringify(body);
}

function requestOf({ request, identity, authorizer, token, tokenFromEnv }: TestCase): DryRunRequest {
  const headers = Object.entries(request.headers ?? {}).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
  const bearer = tokenFromEnv === undefined ? token : process.env[tokenFromEnv]?.trim();
  if (tokenFromEnv !== undefined && !bearer) throw new InputError(`The variable ${tokenFromEnv} is not set.`);
  if (bearer) headers.push(['authorization', `Bearer ${bearer}`]);
  const body = bodyText(request.body);
  if (body !== request.body && !headers.some(([name]) => name.toLowerCase() === 'content-type'))
    headers.push(['content-type', 'application/json']);
  return { ...request, headers, body, identity, authorizer };
}

async function judge(
  inventory: Inventory,
  testCase: TestCase,
  online: boolean | undefined,
): Promise<Pick<CaseResult, 'differences' | 'errors' | 'explanation'>> {
  const { repeat, backendReply: reply } = testCase;
  const backendReply = { ...reply, body: bodyText(reply?.body) };
  try {
    const { explanation, runs } = await dryRun(inventory, requestOf(testCase), {
      online,
      repeat,
      backendReply,
    });
    if (runs.length === 0) return { differences: [], errors: [explanation.summary], explanation };
    const hidden = credentialHeaders(await modelOf(inventory), explanation.gateway!);
    const errors = [...new Set(runs.flatMap(({ undecided }) => [...undecided]))];
    return { differences: compare(testCase.expect, runs, hidden), errors, explanation };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { differences: [], errors: [error.message] };
  }
}

/** An invalid object is left out or closed, which would make a case pass or fail for the wrong reason. */
async function loadValid(paths: string[]): Promise<Inventory> {
  const absent = paths.find((path) => path !== STDIN && !existsSync(path));
  if (absent !== undefined) throw new InputError(`${absent}: no such file or folder`);
  const inventory = await loadFiles(paths);
  const invalid = inventory.problems.filter(({ reason }) => reason === 'Invalid');
  if (invalid.length > 0) throw new InputError('the manifests are not valid', invalid.map(formatProblem));
  return inventory;
}

/** Each case gets a pipeline of its own, so none sees another's counters or cached replies. */
export async function runSuites(suites: readonly Suite[], options: RunOptions = {}): Promise<TestReport> {
  const inventories = new Map<string, Inventory>();
  const report: TestReport = { passed: 0, failed: 0, suites: [] };
  for (const { name, file, manifests, cases } of suites) {
    const paths = [...manifests, ...(options.manifests ?? [])];
    if (paths.length === 0)
      throw new InputError(`${file} names no manifests; set spec.manifests, or pass -f`);
    const key = paths.join('\n');
    if (!inventories.has(key) && inventories.size > 0 && paths.includes(STDIN))
      throw new InputError(
        'standard input is read once, so with -f - all suites must name the same manifests',
      );
    if (!inventories.has(key)) inventories.set(key, await loadValid(paths));
    const results: CaseResult[] = [];
    for (const testCase of cases) {
      const started = performance.now();
      const { differences, errors, explanation } = await judge(
        inventories.get(key)!,
        testCase,
        options.online,
      );
      const passed = differences.length + errors.length === 0;
      const seconds = Math.round(performance.now() - started) / 1000;
      report[passed ? 'passed' : 'failed']++;
      const { line } = testCase;
      results.push({
        name: testCase.name,
        line,
        passed,
        seconds,
        differences,
        errors,
        ...(!passed && { explanation }),
      });
    }
    report.suites.push({ name, file, cases: results });
  }
  return report;
}
