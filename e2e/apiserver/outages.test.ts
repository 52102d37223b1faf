import { afterAll, describe } from 'vitest';
import { startApiServer } from '../../hack/tools/testing/api-server.ts';
import { clusterChanges } from './suites/cluster-changes.ts';
import { credentials } from './suites/credentials.ts';
import { watching } from './suites/watching.ts';

// These suites start with no CRDs and restart the server, so they cannot share the other file's.
const server = await startApiServer();
afterAll(() => server.stop());

describe('credentials', () => {
  credentials(server);
});
describe('a watcher', () => {
  watching(server);
});
describe('a controller in a changing cluster', () => {
  clusterChanges(server);
});
