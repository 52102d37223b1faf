// The backend that gets killed, and so has a process of its own. The rig reads what its ledger prints.
import { createServer } from 'node:http';
import { Ledger } from '../ledger.ts';
import { httpBackend } from './http.ts';

const [host, port] = process.argv.slice(2);
createServer({ keepAliveTimeout: 60_000 }, httpBackend('mortal', new Ledger(console.log))).listen(
  Number(port),
  host,
  () => console.log('listening'),
);
