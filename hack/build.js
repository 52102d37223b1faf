// Emits dist/. npm runs this as `prepare` on the host's Node, so it is plain JavaScript.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { suitableNode } from '../bin/runtime.js';

const root = fileURLToPath(new URL('..', import.meta.url));
rmSync(`${root}dist`, { recursive: true, force: true });
execFileSync(suitableNode(), ['node_modules/typescript/bin/tsc', '--noEmit', 'false', '--noCheck'], {
  cwd: root,
  stdio: 'inherit',
});
