// Emits dist/. npm runs this as `prepare` on the host's Node, so it is plain JavaScript.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { suitableNode } from '../bin/runtime.js';

const root = fileURLToPath(new URL('..', import.meta.url));
rmSync(`${root}dist`, { recursive: true, force: true });
// The dashboard's scripts are a project of their own, as they have the DOM's types and not Node's.
for (const project of ['.', 'web/dashboard/browser']) {
  const flags = ['--project', project, '--noEmit', 'false', '--noCheck'];
  execFileSync(suitableNode(), ['node_modules/typescript/bin/tsc', ...flags], {
    cwd: root,
    stdio: 'inherit',
  });
}
cpSync(`${root}web/dashboard/static`, `${root}dist/web/dashboard/static`, { recursive: true });
