import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { STREAM_AUDIENCE } from '../../common/config/stream.ts';
import { createCa, issueServerCertificate } from '../../controller/stream/certificates.ts';
import type { GatewayStream } from '../../controller/stream/gateway-stream.ts';
import { StreamServer } from '../../controller/stream/stream-server.ts';
import { extractReleased } from '../../hack/tools/released.ts';
import { Program, ROOT } from './sluice.ts';

const HOUR_MS = 3_600_000;

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-released-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The released sources, with this checkout's libraries. */
export function releasedSources(): string {
  const folder = temporaryFolder();
  extractReleased(folder, 'src', 'package.json');
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  return join(folder, 'src');
}

/**
 * Serves `stream` as the Gateway `default/edge` with this checkout's stream server, whose API server is a
 * stand-in that passes every token. Its proxies are real processes of either version.
 */
export async function serveStream(stream: GatewayStream) {
  const logs = [];
  stream.uid = 'gateway';
  const user = { username: 'system:serviceaccount:default:sluice-proxy-edge', uid: 'account' };
  const owner = { apiVersion: 'gateway.networking.k8s.io/v1', kind: 'Gateway', name: 'edge' };
  const ownerReferences = [{ ...owner, uid: stream.uid, controller: true }];
  const server = new StreamServer({
    client: {
      request: async () => ({ status: { authenticated: true, audiences: [STREAM_AUDIENCE], user } }),
      get: async () => ({ metadata: { uid: user.uid, ownerReferences } }),
    },
    log: pino({ base: undefined }, { write: (line) => logs.push(JSON.parse(line)) }),
    streams: new Map([['default/edge', stream]]),
    isLeading: () => true,
    onProxyChange() {},
    onCanaryReport() {},
    onRefusal() {},
  });
  onTestFinished(() => server.close());
  const ca = await createCa(Date.now(), HOUR_MS);
  server.setCertificate(await issueServerCertificate(ca, Date.now(), HOUR_MS));
  const port = await server.listen('127.0.0.1', 0);
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'ca'), ca.certificate);
  writeFileSync(join(cwd, 'token'), 'a.b.c');

  /** Waits until every proxy serves the newest config. One that refuses it fails the test. */
  async function applied() {
    const acks = () => [...stream.proxies].map(({ ack }) => ack?.rejection ?? ack?.version);
    await expect.poll(() => [...new Set(acks())]).toEqual([stream.version]);
  }

  /** `sources` is `releasedSources()` or `ROOT`. Each proxy needs a loopback address of its own. */
  async function startProxy(sources: string, address = '127.0.0.1') {
    const flags = `--gateway default/edge --controller https://127.0.0.1:${port} --token-file token --ca-file ca --address ${address} --admin 127.0.0.1:0 --linger 0s --allow-loopback-backends`;
    const args = [join(sources, 'cli/main.ts'), 'proxy', ...flags.split(' ')];
    const program = new Program(process.execPath, args, { cwd });
    onTestFinished(async () => void (await program.stop('SIGKILL')));
    await program.prints(/applied a snapshot/, 'stdout');
    await applied();
    return program;
  }

  return { logs, applied, startProxy };
}
