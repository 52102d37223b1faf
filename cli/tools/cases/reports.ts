import { printable } from '../../../controller/sources/files/problem.ts';
import { writeExplanation } from '../explain/text.ts';
import { annotation } from '../output/annotations.ts';
import { Page, toned } from '../output/terminal.ts';
import type { CaseResult, TestReport } from './run.ts';

function shown(value: unknown): string {
  return value === null ? 'none' : JSON.stringify(value);
}

function inBrief({ differences, errors }: CaseResult): string {
  const sentences = differences.map(
    ({ field, expected, actual }) => `${field}: expected ${shown(expected)}, got ${shown(actual)}`,
  );
  return [...errors, ...sentences].join('; ');
}

function writeFailure(page: Page, { differences, errors, explanation }: CaseResult, indent: number): Page {
  for (const error of errors) page.line(toned('bad', error), indent);
  page.table(
    differences.flatMap(({ field, expected, actual }) => [
      [toned('good', `- ${field}:`), toned('good', shown(expected)), toned('dim', 'expected')],
      [toned('bad', `+ ${field}:`), toned('bad', shown(actual)), toned('dim', 'actual')],
    ]),
    indent,
  );
  return explanation ? writeExplanation(page.gap(), explanation, indent) : page;
}

export function writeTestReport(page: Page, { passed, failed, suites }: TestReport): Page {
  for (const { name, file, cases } of suites) {
    page.section(
      `${name} (${file})`,
      cases.map((each) => [each.passed ? toned('good', 'PASS') : toned('bad', 'FAIL'), each.name]),
    );
  }
  for (const { file, cases } of suites) {
    for (const each of cases.filter((result) => !result.passed)) {
      page.gap().line(toned('strong', `FAIL ${file}:${each.line}: ${each.name}`));
      writeFailure(page, each, 2);
    }
  }
  return page.gap().line(toned(failed > 0 ? 'bad' : 'good', `${passed} passed, ${failed} failed.`));
}

export function testAnnotations({ suites }: TestReport): string[] {
  return suites.flatMap(({ file, cases }) =>
    cases
      .filter(({ passed }) => !passed)
      .map((each) => {
        const problem = { file, line: each.line, object: each.name, field: '', message: inBrief(each) };
        return annotation('error', { ...problem, reason: 'Test failed' });
      }),
  );
}

/** XML cannot hold a control character or half a surrogate pair, even as a reference. */
function xml(text: string): string {
  const lines = text
    .toWellFormed()
    .replaceAll(/[\ufffe\uffff]/g, '\ufffd')
    .split('\n')
    .map(printable);
  return lines.join('\n').replaceAll(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function junit({ passed, failed, suites }: TestReport): string {
  const lines = suites.flatMap(({ name, file, cases }) => [
    `  <testsuite name="${xml(name)}" tests="${cases.length}" failures="${cases.filter((each) => !each.passed).length}">`,
    ...cases.map((each) => {
      const open = `    <testcase name="${xml(each.name)}" classname="${xml(name)}" file="${xml(file)}" line="${each.line}" time="${each.seconds}"`;
      if (each.passed) return `${open}/>`;
      const details = xml(writeFailure(new Page(false), each, 0).toString());
      return `${open}>\n      <failure message="${xml(inBrief(each))}">${details}</failure>\n    </testcase>`;
    }),
    '  </testsuite>',
  ]);
  const open = `<testsuites name="sluice test" tests="${passed + failed}" failures="${failed}">`;
  return ['<?xml version="1.0" encoding="UTF-8"?>', open, ...lines, '</testsuites>'].join('\n');
}
