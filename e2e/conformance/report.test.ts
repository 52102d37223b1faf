import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  GATEWAY_API_VERSION,
  SUPPORTED_FEATURES,
} from '../../controller/compile/gateways/supported-features.ts';
import { readReport, shortfalls } from './report.ts';

const report = readReport();
const page = readFileSync(join(import.meta.dirname, '../../docs/conformance.md'), 'utf8');

// A report lists extended features only. These are what the core tests of each profile need.
const coreFeatures = report.profiles.flatMap(({ name }) => [
  'Gateway',
  'ReferenceGrant',
  `${name.replace('GATEWAY-', '')}Route`,
]);
const extendedFeatures = report.profiles.flatMap((profile) => profile.extended?.supportedFeatures ?? []);
// No profile includes these features, so no report can show them. Their tests still run, and can fail the run.
const outsideProfiles = ['GRPCRouteNamedRouteRule', 'GRPCRouteRequestHeaderModifier'];
const testedFeatures = [...new Set([...coreFeatures, ...extendedFeatures, ...outsideProfiles])].toSorted();

/** The cells of each row of the table under a heading of the page. */
function table(heading: string): string[][] {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const rows = section.split('\n').filter((line) => line.startsWith('|'));
  return rows.slice(2).map((row) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
}

test('the committed report has every test of every profile passed', () => {
  expect(report).toMatchObject({
    gatewayAPIVersion: GATEWAY_API_VERSION,
    gatewayAPIChannel: 'experimental',
  });
  expect(shortfalls(report)).toEqual([]);
});

test('a skipped test, an unclaimed feature and a missing profile each fall short', () => {
  const core = { statistics: { Passed: 28 }, skippedTests: ['One'] };
  const extended = { statistics: { Passed: 0 }, unsupportedFeatures: ['Other'] };
  expect(shortfalls({ ...report, profiles: [{ name: 'GATEWAY-TCP', core, extended }] })).toEqual(
    expect.arrayContaining([
      'GATEWAY-TCP: One was skipped',
      'GATEWAY-TCP: Other is not supported',
      'GATEWAY-TCP: 28 of 31 passed',
      'GATEWAY-UDP: not run',
    ]),
  );
});

test('the GatewayClass claims exactly the features that the suite tested', () => {
  expect(SUPPORTED_FEATURES).toEqual(testedFeatures);
});

test('the docs list exactly the features that the suite tested', () => {
  const listed = table('Features').flatMap(([, names]) => names!.match(/\w+/g) ?? []);
  expect(listed.toSorted()).toEqual(testedFeatures);
});

test('the docs give the counts of the report', () => {
  const counts = report.profiles.map(({ name, core, extended }) => [
    name,
    String(core.statistics.Passed),
    String(extended?.statistics.Passed ?? 0),
  ]);
  expect(table('Results').toSorted()).toEqual(counts.toSorted());
});
