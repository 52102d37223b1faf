import { parentPort, workerData } from 'node:worker_threads';
import type { CompilerOptions } from '../compile/core/contract.ts';
import { KINDS } from '../kinds.ts';
import type { Job } from './validator.ts';
import { problemOf, problemOfDefaults } from './validate.ts';

const options = workerData as CompilerOptions;
const port = parentPort!;

port.on('message', (text: string) => {
  const job = JSON.parse(text) as Job;
  port.postMessage(
    'defaults' in job
      ? problemOfDefaults(job.defaults, options)
      : problemOf(job.object, options, job.contents),
  );
});

// Loading is not charged to the first object's time.
for (const kind of KINDS) kind.schema();
port.postMessage('ready');
