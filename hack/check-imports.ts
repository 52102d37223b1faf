// Enforces which folder may import which. docs/architecture.md gives the reasons.
import { globSync, readFileSync } from 'node:fs';
import { importViolations } from './import-rules.ts';

const sources = globSync('{common,crds,controller,dataplane,cli,web}/**/*.ts', {
  exclude: ['**/*.test.ts', '**/*.testing.ts', '**/testing/**'],
});
const violations = sources.flatMap((file) => importViolations(file, readFileSync(file, 'utf8')));
for (const violation of violations) console.error(violation);
if (sources.length === 0) console.error('no sources found: run this from the root of the checkout');
process.exitCode = violations.length > 0 || sources.length === 0 ? 1 : 0;
