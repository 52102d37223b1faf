import { expect, it, onTestFinished } from 'vitest';
import { freePort, send } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';
import { descriptorMap, startOrders, transcoding } from './testing/orders.ts';

it('transcodes and masks from files, and closes the route while the descriptor set is broken', async () => {
  const [port, orders] = [await freePort(), await startOrders()];
  const manifests = (descriptors) => [
    gateway(port),
    backend('app', orders.port),
    route('v1', 'app'),
    policy('TransformPolicy', 'v1', { ...transcoding(), response: { json: { mask: [{ path: 'note' }] } } }),
    { apiVersion: 'v1', ...descriptorMap(descriptors) },
  ];
  const running = await runSluice(manifests());
  onTestFinished(() => running.stop());
  const order = async () => (await send(`http://127.0.0.1:${port}/v1/orders/1?note=secret`)).json;

  expect(await order()).toEqual({ id: '1', note: '****' });
  expect(await running.write(manifests(Buffer.from('broken')))).toContain(
    'spec.grpcTranscoding.descriptorSet',
  );
  expect(await order()).toMatchObject({ status: 500, code: 'invalid_policy' });
  await running.write(manifests());
  expect(await order()).toEqual({ id: '1', note: '****' });
});
