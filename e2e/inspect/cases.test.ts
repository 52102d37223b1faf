import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { junit, testAnnotations, writeTestReport } from '../../cli/tools/cases/reports.ts';
import { runSuites } from '../../cli/tools/cases/run.ts';
import { readSuites } from '../../cli/tools/cases/suite.ts';
import { Page } from '../../cli/tools/output/terminal.ts';
import { toYaml } from '../testing/manifests.ts';
import { ROOT, sluice } from '../testing/sluice.ts';

const EXAMPLE = join(ROOT, 'examples/testing');
const request = { url: 'http://shop.example.com/api/orders' };
const identity = { subject: 'ann' };

function fileOf(...cases: object[]): string {
  const spec = { manifests: [EXAMPLE], cases: cases.map((each) => ({ name: 'case', request, ...each })) };
  const suite = {
    apiVersion: 'test.sluice.dev/v1alpha1',
    kind: 'RequestTest',
    metadata: { name: 'suite' },
    spec,
  };
  return join(folderWith({ 'cases.yaml': toYaml(suite) }), 'cases.yaml');
}

const run = async (...cases: object[]) => runSuites(await readSuites(fileOf(...cases)));

test("the example passes, a failure exits 1, and the guide's explanation is the real one", async () => {
  const report = join(folderWith({}), 'report.xml');
  const guide = readFileSync(join(ROOT, 'docs/testing.md'), 'utf8');
  const [, command, shown] = /^\$ sluice (explain .*)\n([^`]*)```/m.exec(guide)!;
  const [tested, explained] = await Promise.all([
    sluice(['test', join(EXAMPLE, 'cases.yaml'), fileOf({ expect: { status: 200 } }), '--junit', report]),
    sluice(command!.split(' '), { cwd: ROOT, env: { NO_COLOR: '1' } }),
  ]);
  expect(tested.code).toBe(1);
  expect(tested.stdout).toContain('5 passed, 1 failed.');
  expect(readFileSync(report, 'utf8')).toContain('tests="6" failures="1"');
  const withoutIds = (text: string) => text.replaceAll(/[\da-f]{32}/g, '');
  expect(withoutIds(explained.stdout)).toBe(withoutIds(shown!));
});

test('every expectation can fail', async () => {
  const wrong = {
    status: 201,
    code: 'no',
    route: 'ders',
    rule: 'beta',
    backend: 'orders-beta',
    host: 'other',
    path: '/api/orders',
    headers: { 'X-User-ID': null },
    responseHeaders: { 'X-Absent': 'a' },
    responseBody: { a: 1 },
    statuses: { 200: 1 },
    backends: { orders: 1 },
  };
  const { suites } = await run({ identity, repeat: 2, expect: wrong }, { expect: { headers: { a: null } } });
  const fields = suites[0]!.cases.map(({ differences }) =>
    differences.map(({ field }) => field.split('.')[0]),
  );
  expect(fields).toEqual([Object.keys(wrong), ['headers']]);
});

test('cases share no counters, and choose what the backend answers', async () => {
  const each = {
    identity,
    repeat: 3,
    backendReply: { status: 201, body: { id: 7 } },
    expect: {
      statuses: { 201: 3 },
      backends: { 'default/orders:80': 3, 'orders-beta': 0 },
      responseBody: { id: 7 },
    },
  };
  expect(await run(each, each)).toMatchObject({ passed: 2, failed: 0 });
});

test('a case that cannot be evaluated fails, whatever it expects', async () => {
  const token = `e30.${Buffer.from('{"iss":"https://login.example.com"}').toString('base64url')}.c2ln`;
  const { suites, passed } = await run(
    { token, expect: { backend: null } },
    { tokenFromEnv: 'SLUICE_NO_SUCH_TOKEN', expect: { status: 401 } },
    { request: { url: 'https://shop.example.com' }, expect: { backend: null } },
  );
  expect(passed).toBe(0);
  expect(suites[0]!.cases.map(({ errors }) => errors.join())).toEqual([
    expect.stringContaining('--online'),
    expect.stringContaining('is not set'),
    expect.stringContaining('No listener'),
  ]);
  expect(JSON.stringify(suites)).not.toContain(token);
});

test('a failure shows a diff and the explanation, as text, JUnit and annotations', async () => {
  const report = await run({ name: '<a> & "b"\u001b\n::error::c', expect: { status: 200 } });
  const text = String(writeTestReport(new Page(false), report));
  expect(text).toMatch(
    /- status: +200 +expected\n +\+ status: +401 +actual[^]*refused +AuthPolicy default\/orders/,
  );
  expect(text).not.toMatch(/^\s*::/m);
  const tags: string[] = [];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name }) => void tags.push(name));
  parser.write(junit(report)).close();
  expect(tags).toEqual(['testsuites', 'testsuite', 'testcase', 'failure']);
  expect(testAnnotations(report)).toEqual([
    expect.stringMatching(/^::error file=.*cases.yaml,line=9,.*expected 200, got 401$/),
  ]);
});

test.each([
  [{ expect: {} }, /cases.yaml:\d+: spec.cases\[0\].expect: expect something/],
  [{ expect: { status: 200, bakend: 'a' } }, /expect.bakend: unknown field/],
  [{ identity, token: 'a', expect: { status: 200 } }, /at most one/],
])('%j is not a valid case', async (testCase, message) => {
  await expect(readSuites(fileOf(testCase))).rejects.toMatchObject({
    details: [expect.stringMatching(message)],
  });
});
