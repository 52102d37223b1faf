import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { KubeClient } from './client.ts';

test('the error for a damaged reply quotes none of it, as it may hold a Secret', async () => {
  const server = createServer((_, response) => response.end('{"data":{"key":hunter2"}}'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new KubeClient({
    server: `http://127.0.0.1:${server.address().port}`,
    namespace: 'default',
    credentials: async () => ({ headers: {}, tls: {} }),
  });
  onTestFinished(() => client.close().then(() => void server.close()));
  await expect(client.request('GET', '/')).rejects.toThrow(/^the API server's reply is not valid JSON$/);
});
