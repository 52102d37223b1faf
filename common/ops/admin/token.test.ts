import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { startAdminServer } from './server.ts';

test('with a token file, only its present contents open what is not health', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-admin-'));
  const tokenFile = join(folder, 'token');
  writeFileSync(tokenFile, 'first\n');
  const server = await startAdminServer({ host: '127.0.0.1', port: 0, tokenFile, isReady: () => true });
  onTestFinished(async () => {
    await server.close();
    rmSync(folder, { recursive: true });
  });
  const status = async (path, token = undefined) => {
    const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    const { statusCode, body } = await request(`http://127.0.0.1:${server.port}${path}`, { headers });
    await body.dump();
    return statusCode;
  };

  expect(await status('/readyz')).toBe(200);
  expect(await status('/openapi.json')).toBe(403);
  expect(await status('/openapi.json', 'other')).toBe(403);
  expect(await status('/openapi.json', 'first')).toBe(200);

  writeFileSync(tokenFile, 'second');
  expect(await status('/openapi.json', 'first')).toBe(403);
  expect(await status('/openapi.json', 'second')).toBe(200);

  writeFileSync(tokenFile, '');
  expect(await status('/openapi.json', '')).toBe(403);
  rmSync(tokenFile);
  expect(await status('/openapi.json', 'second')).toBe(500);
});
