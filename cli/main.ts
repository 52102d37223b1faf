import { restartAsController, restartAsProxy } from './restart.ts';

// Decided before anything else loads, as a restart would load it all again.
if (['run', 'proxy', 'demo'].includes(process.argv[2] ?? '')) restartAsProxy();
if (process.argv[2] === 'controller') restartAsController();

await import('./program.ts');
