import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { freePort } from '../testing/net.ts';
import { call, open, readAll } from '../transport/testing/client.ts';
import { type App, backendAt, echo, rigFor, startApp, startRig } from '../transport/testing/rig.ts';
import { REPLAY_BYTES } from './replayable-body.ts';

const retry = { attempts: 2, codes: [503], backoffMs: 0 };

/** Answers `status` to the first requests, once it has read them, and then echoes. */
function failing(times: number, status = 503): App {
  let left = times;
  return async (request, response) => {
    const body = await readAll(request);
    response.writeHead(left-- > 0 ? status : 200).end(body);
  };
}

describe.each(['http1', 'http2'] as const)('with an %s backend', (to) => {
  test('a refused connection is tried on another endpoint, whatever the method and the size', async () => {
    const live = await startApp(to, echo);
    const rig = await startRig(backendAt([await freePort(), live.port, await freePort()], to));
    const body = randomBytes(2 * REPLAY_BYTES);
    for (let i = 0; i < 4; i++)
      expect((await call('http1', rig.port, { body })).bytes.equals(body)).toBe(true);
    expect(live.seen).toHaveLength(4);
    expect(Math.max(...rig.finished.map(({ attempts }) => attempts))).toBeGreaterThan(1);
  });

  test('when no endpoint accepts, each is tried once and the answer is 502', async () => {
    const rig = await startRig(backendAt([await freePort(), await freePort()], to));
    expect(await call('http1', rig.port)).toMatchObject({ status: 502, code: 'backend_unreachable' });
    expect(rig.finished[0]!.attempts).toBe(2);
  });

  test.each([
    ['a listed status is retried with its body', 2, 503, 200, 3],
    ['the last answer is relayed once the attempts are spent', 3, 503, 503, 3],
    ['another status is not retried', 1, 500, 500, 1],
  ])('%s', async (_, failures, failure, status, tries) => {
    const rig = await rigFor(to, failing(failures, failure), { retry });
    const body = randomBytes(REPLAY_BYTES);
    const reply = await call('http1', rig.port, { body });
    expect([reply.status, reply.bytes.equals(body), rig.upstream.seen.length]).toEqual([status, true, tries]);
  });

  test('a body too large to keep is sent only once', async () => {
    const rig = await rigFor(to, failing(1), { retry });
    expect((await call('http1', rig.port, { body: randomBytes(REPLAY_BYTES + 1) })).status).toBe(503);
    expect(rig.upstream.seen).toHaveLength(1);
  });

  test.each(['http1', 'http2'] as const)(
    'a retry in the middle of an %s upload loses no byte',
    async (from) => {
      let tries = 0;
      const app: App = (request, response) =>
        tries++ === 0 ? response.writeHead(503).end() : request.pipe(response);
      const rig = await rigFor(to, app, { retry: { ...retry, backoffMs: 100 } });
      const body = randomBytes(4 * REPLAY_BYTES);
      const { upload, reply } = open(from, rig.port);
      upload.write(body.subarray(0, 10));
      // During the backoff, unless the machine is so slow that the second try has begun.
      await expect
        .poll(() => tries > 1 || (tries === 1 && rig.backend.pick()!.active === 0), { interval: 5 })
        .toBe(true);
      upload.end(body.subarray(10));
      expect((await readAll((await reply).body)).equals(body)).toBe(true);
    },
  );

  test('a try that outlasts the backend timeout is cancelled, and retried if the rule says so', async () => {
    const app: App = (request, response) =>
      request.url === '/retry' && retried.upstream.seen.length > 1 && response.end();
    const plain = await rigFor(to, app, { backendTimeoutMs: 100 });
    const retried = await rigFor(to, app, { backendTimeoutMs: 300, retry: { ...retry, attempts: 20 } });
    expect(await call('http1', plain.port)).toMatchObject({ status: 504, code: 'backend_timeout' });
    expect((await call('http1', retried.port, { path: '/retry' })).status).toBe(200);
    expect(plain.backend.pick()!.active).toBe(0);
  });
});

test('a reset is retried under a retry policy, on another endpoint', async () => {
  const resetting = await startApp('http1', (request) => request.socket.destroy());
  const live = await startApp('http1', echo);
  const rig = await startRig(backendAt([resetting.port, live.port]), { retry: { ...retry, attempts: 1 } });
  for (let i = 0; i < 3; i++) expect((await call('http1', rig.port, { body: 'a' })).text).toBe('a');
  expect(resetting.seen.length).toBeGreaterThan(0);
});

test('the backoff is a minimum', async () => {
  const times: number[] = [];
  const app: App = (_, response) => (times.push(performance.now()), response.writeHead(503).end());
  await call('http1', (await rigFor('http1', app, { retry: { ...retry, backoffMs: 60 } })).port);
  expect(times).toHaveLength(3);
  expect(Math.min(times[1]! - times[0]!, times[2]! - times[1]!)).toBeGreaterThanOrEqual(60);
});

test('the request timeout covers every try and the waits between them', async () => {
  const rig = await rigFor('http1', failing(Infinity), {
    requestTimeoutMs: 200,
    retry: { ...retry, backoffMs: 600_000 },
  });
  expect(await call('http1', rig.port)).toMatchObject({ status: 504, code: 'deadline_exceeded' });
});

test('no endpoint is 503, a broken backend is 500, and a name being resolved is waited for', async () => {
  const live = await startApp('http1', echo);
  const rig = await startRig(backendAt([]));
  expect(await call('http1', rig.port)).toMatchObject({ status: 503, code: 'no_endpoint' });

  const lookup = Promise.withResolvers<void>();
  rig.backend.awaitLookup(lookup.promise);
  const waiting = call('http1', rig.port);
  await expect.poll(() => rig.handled).toHaveLength(2);
  rig.backend.setEndpoints([{ address: '127.0.0.1', port: live.port }]);
  lookup.resolve();
  expect((await waiting).status).toBe(200);

  rig.backend.config = { ...rig.backend.config!, broken: 'its TLS policy does not resolve' };
  expect(await call('http1', rig.port)).toMatchObject({ status: 500, code: 'invalid_backend' });
  expect(live.seen).toHaveLength(1);
});
