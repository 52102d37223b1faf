// Every YAML block in the docs, and every folder of examples, must pass `sluice check`.
//
// A block is checked on top of companions/common.yaml, companions/<page name>.yaml and the earlier
// blocks of its page; a later object replaces an earlier one of the same name. A word after the
// fence's language changes that: `yaml values` is Helm values, and `yaml invalid` must be refused.
// In examples/, each folder stands alone, and a file named *values.yaml is Helm values.
import { existsSync, globSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { tool } from '../../hack/tools/index.ts';
import { run } from '../../hack/tools/process.ts';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { formatProblem } from '../../controller/sources/files/problem.ts';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { findWarnings } from '../../cli/tools/lint/warnings.ts';
import { ROOT } from '../testing/sluice.ts';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');

/** Each document's own text, by the object that it defines. */
function documentsOf(text: string): [string, string][] {
  return parseAllDocuments(text, { merge: true }).flatMap((document): [string, string][] => {
    expect(document.errors).toEqual([]);
    const object = document.toJS();
    if (object === null) return [];
    expect(object).toMatchObject({ apiVersion: expect.any(String), kind: expect.any(String) });
    const { name, namespace = 'default' } = object.metadata ?? {};
    expect(object.apiVersion.startsWith('kustomize.config.k8s.io/') ? 'needs none' : name).toBeTypeOf(
      'string',
    );
    return [[`${object.kind}/${namespace}/${name}`, text.slice(document.range[0], document.range[2])]];
  });
}

async function problemsIn(texts: string[]): Promise<string[]> {
  const documents = new Map(texts.flatMap(documentsOf));
  const folder = folderWith({ 'page.yaml': [...documents.values()].join('\n---\n') });
  const { problems, warnings } = await checkFiles([folder], findWarnings);
  // The blocks of a page are alternatives that may displace one another, and they leave out their callers.
  const expected = ['Shadowed', 'Unattached', 'GuardsDropped', 'NoConsumers', 'NoIdentity'];
  const alarms = warnings.filter(({ reason }) => !expected.includes(reason));
  return [...problems, ...alarms].map(formatProblem);
}

async function expectChartTakes(values: string): Promise<void> {
  const args = ['template', 'sluice', join(ROOT, 'charts/sluice'), '--values', '-'];
  expect(await run(await tool('helm'), args, { input: values })).toContain('kind: Deployment');
}

const blocks = globSync(['*.md', '{docs,charts,examples}/**/*.md'], { cwd: ROOT }).flatMap((page) => {
  const markdown = read(page);
  const earlier = ['common', basename(page, '.md')]
    .map((name) => `e2e/docs/companions/${name}.yaml`)
    .filter((path) => existsSync(join(ROOT, path)))
    .map(read);
  return Array.from(markdown.matchAll(/^( *)```ya?ml\b *(.*)\n([^]*?)^\1```/gm), (match) => {
    const [, indent, mark, body] = match;
    const text = body!.replaceAll(new RegExp(`^${indent}`, 'gm'), '');
    const where = `${page}:${markdown.slice(0, match.index).split('\n').length}`;
    const block = { where, mark, text, earlier: [...earlier] };
    if (mark === '') earlier.push(text);
    return block;
  });
});

describe('YAML in the docs', () => {
  test.each(blocks)('$where', async ({ mark, text, earlier }) => {
    expect(['', 'values', 'invalid']).toContain(mark);
    if (mark === 'values') return expectChartTakes(text);
    const problems = await problemsIn([...earlier, text]);
    expect(problems.length > 0, problems.join('\n')).toBe(mark === 'invalid');
  });
});

describe('examples', () => {
  const files = globSync('examples/**/*.{yaml,yml,json}', { cwd: ROOT });

  test.each([...Map.groupBy(files, dirname)])('%s', async (_, paths) => {
    const values = paths.filter((path) => path.endsWith('values.yaml'));
    const manifests = paths.filter((path) => !values.includes(path));
    for (const path of values) await expectChartTakes(read(path));
    for (const path of manifests) expect(documentsOf(read(path))).not.toEqual([]);
    const { objects, problems, warnings } = await checkFiles(
      manifests.map((path) => join(ROOT, path)),
      findWarnings,
    );
    // A folder of other projects' objects has the one problem that it holds none of ours.
    const real = problems.filter(({ message }) => objects.length > 0 || !message.includes('no object here'));
    expect([...real, ...warnings].map(formatProblem)).toEqual([]);
  });
});
