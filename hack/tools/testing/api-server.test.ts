import { expect, onTestFinished, test } from 'vitest';
import { tool } from '../index.ts';
import { run } from '../process.ts';
import { startApiServer } from './api-server.ts';

test('the API server holds service accounts to RBAC, and keeps its data over a restart', async () => {
  const server = await startApiServer();
  onTestFinished(() => server.stop());
  await server.kubectl(['create', 'serviceaccount', 'reader']);
  const kubeconfig = await server.kubeconfigFor('default', 'reader');
  await server.restart();
  await expect(
    run(await tool('kubectl'), ['get', 'secrets'], {
      env: { KUBECONFIG: kubeconfig, KUBECACHEDIR: `${kubeconfig}.cache` },
    }),
  ).rejects.toThrow(/"system:serviceaccount:default:reader" cannot list/);
}, 180_000);
