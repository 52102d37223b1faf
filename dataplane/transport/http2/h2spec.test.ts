import { execFile } from 'node:child_process';
import { createServer } from 'node:net';
import { beforeAll, expect, test } from 'vitest';
import { tool } from '../../../hack/tools/index.ts';
import { listen, rigFor } from '../testing/rig.ts';
import { serveHttp2 } from './server.ts';

beforeAll(() => tool('h2spec'));

test('h2spec finds no fault', async () => {
  const rig = await rigFor('http1', (request, response) =>
    request.resume().on('end', () => response.end('a reply')),
  );
  // As after ALPN: a cleartext port would answer a bad preface as HTTP/1.
  const client = { address: '127.0.0.1', trusted: false, port: 80, tls: undefined };
  const port = await listen(createServer((socket) => serveHttp2(socket, client, rig.handler)));
  const flags = ['--host', '127.0.0.1', '--port', String(port), '--strict', '--timeout', '20'];
  const program = await tool('h2spec');
  const report = await new Promise<string>((resolve) =>
    execFile(program, flags, (_, output) => resolve(output)),
  );
  expect(report.slice(report.search(/Failures:|Finished in/))).toMatch(/\d{3} passed, 0 skipped, 0 failed/);
});
