import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../testing/sluice.ts';

const pages = globSync(['*.md', '{docs,charts,examples}/**/*.md'], { cwd: ROOT });

const proseOf = (page: string) =>
  readFileSync(join(ROOT, page), 'utf8').replaceAll(/^( *)```[^]*?^\1```/gm, '');

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(page: string): string[] {
  const slugs = Array.from(proseOf(page).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

function linksOf(page: string): { path: string; anchor?: string }[] {
  const prose = proseOf(page).replaceAll(/`[^`\n]*`/g, '');
  return Array.from(prose.matchAll(/\]\(([^)\s]+)[^)]*\)/g), ([, target]) => target)
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => target.split('#'))
    .map(([file, anchor]) => ({ path: file === '' ? page : join(dirname(page), file), anchor }));
}

test.each(pages)('every relative link of %s resolves', (page) => {
  const broken = linksOf(page).filter(
    ({ path, anchor }) =>
      !existsSync(join(ROOT, path)) || (anchor !== undefined && !anchorsOf(path).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test('the README links to every page of the docs', () => {
  const docs = pages.filter((page) => page.startsWith('docs/'));
  expect(docs).not.toEqual([]);
  const linked = new Set(linksOf('README.md').map(({ path }) => path));
  expect(docs.filter((page) => !linked.has(page))).toEqual([]);
});
