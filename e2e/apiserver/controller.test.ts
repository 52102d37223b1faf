import { afterAll, describe } from 'vitest';
import { gatewayApiCrds } from '../../hack/tools/index.ts';
import { startApiServer } from '../../hack/tools/testing/api-server.ts';
import { cache } from './suites/cache.ts';
import { canaries } from './suites/canary.ts';
import { dashboard } from './suites/dashboard.ts';
import { faults } from './suites/faults.ts';
import { inspection } from './suites/inspection.ts';
import { leadership } from './suites/leadership.ts';
import { mainJob } from './suites/main-job.ts';
import { openings } from './suites/openings.ts';
import { provisioning } from './suites/provisioning.ts';
import { secrets } from './suites/secrets.ts';
import { silence } from './suites/silence.ts';
import { status } from './suites/status.ts';
import { streamAccess } from './suites/stream-access.ts';
import { streamDelivery } from './suites/stream-delivery.ts';
import { teams } from './suites/teams.ts';
import { workers } from './suites/workers.ts';
import { GATEWAY_CLASS, createSpace, sluiceCrds } from './testing/cluster.ts';
import { startPodNetwork } from './testing/pod-network.ts';

const pods = await startPodNetwork();
// An API server takes seconds to start, so these suites share one, with a namespace for each test.
const server = await startApiServer({
  crds: [...(await gatewayApiCrds('standard')), ...sluiceCrds()],
  flags: pods.flags,
});
afterAll(() => server.stop().finally(pods.stop));
await (await createSpace(server)).apply(GATEWAY_CLASS);

describe('a controller and two proxies', () => {
  mainJob(server);
});
describe('status', () => {
  status(server);
});
describe('access to the config stream', () => {
  streamAccess(server);
});
describe('delivery on the config stream', () => {
  streamDelivery(server);
});
describe('Secrets and ConfigMaps', () => {
  secrets(server);
});
describe('faults', () => {
  faults(server);
});
describe('caches behind one controller', () => {
  cache(server);
});
describe('a proxy on several threads', () => {
  workers(server);
});
describe('canaries and compositions', () => {
  canaries(server);
});
describe('the commands that read a cluster', () => {
  inspection(server);
});
describe('the dashboard', () => {
  dashboard(server);
});
describe('teams', () => {
  teams(server);
});
describe('guards that come loose', () => {
  openings(server);
});
describe('leadership', () => {
  leadership(server);
});
describe('provisioning', () => {
  provisioning(server);
});
describe('silence on the config stream', () => {
  silence(server);
});
