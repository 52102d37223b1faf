import { once } from 'node:events';
import { request } from 'node:https';
import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { createCa } from '../../../controller/stream/certificates.ts';
import { STREAM_AUDIENCE, STREAM_SERVER_NAME } from '../../../common/config/stream.ts';
import { gateway, route } from '../../testing/manifests.ts';
import { createSpace, type Space } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader, subscribe } from '../testing/replica.ts';

const ACCOUNT = 'sluice-proxy-edge';

async function issueToken(space: Space, account: string, spec: object = { audiences: [STREAM_AUDIENCE] }) {
  const path = `${space.path('ServiceAccount', account)}/token`;
  return (await space.client.request<{ status: { token: string } }>('POST', path, { body: { spec } })).status
    .token;
}

export function streamAccess(server: ApiServer): void {
  async function prepare(options: Parameters<typeof startLeader>[2] = {}) {
    const space = await createSpace(server);
    await space.apply(gateway(8080), route('first', 'app'));
    const replica = await startLeader(server, space, options);
    const credentials = await credentialsFor(space);
    const edge = `${space.namespace}/edge`;
    const open = (token: string, name = edge) => subscribe(replica.url, name, { ...credentials, token });
    return { ...replica, ...credentials, space, edge, open };
  }

  test("a token opens its own Gateway's stream, and no other", async () => {
    const { space, token, ca, url, edge, open, serves, logs } = await prepare();
    await space.apply({ ...gateway(9090), metadata: { name: 'other' } });
    await serves('other');
    const own = await (await open(token)).read();
    expect(own.text()).toContain('8080');
    expect(own.text()).not.toContain('9090');

    const elsewhere = await createSpace(server);
    await elsewhere.apply({ apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: ACCOUNT } });
    await expect(open(token, `${space.namespace}/other`)).rejects.toThrow('403');
    await expect(open(token, `${space.namespace}/missing`)).rejects.toThrow('403');
    await expect(open(await issueToken(elsewhere, ACCOUNT))).rejects.toThrow('403');
    await expect(open('')).rejects.toThrow('401');
    await expect(open(server.token)).rejects.toThrow('401');
    await expect(open(`${token.slice(0, -8)}AAAAAAAA`)).rejects.toThrow('401');
    await expect(open(await issueToken(space, ACCOUNT, {}))).rejects.toThrow('not valid for the audience');
    await expect(subscribe(url, edge, { token, ca }, 99)).rejects.toThrow(/426.*protocol versions 1 to 1/);
    expect(logs()).not.toContain(token);
  });

  test('a proxy sends no token to a server that its authorities do not vouch for', async () => {
    const { url, edge, token, relay } = await prepare();
    const { certificate: ca } = await createCa(Date.now(), 60_000);
    await expect(subscribe(url, edge, { token, ca })).rejects.toThrow(/certificate/);
    expect(relay.seen(/tokenreviews/)).toEqual([]);
  });

  test('a ServiceAccount that someone else made under the name gets nothing', async () => {
    const { space, token, open } = await prepare();
    await space.delete('ServiceAccount', ACCOUNT);
    await space.apply({ apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: ACCOUNT } });
    await expect(open(await issueToken(space, ACCOUNT))).rejects.toThrow(/403.*not owned by Gateway edge/);
    await expect(open(token)).rejects.toThrow('401');
  });

  test('the proxies of a deleted Gateway never see its successor, even if both changes arrive as one', async () => {
    const { space, token, open, relay, metrics } = await prepare();
    const old = await (await open(token)).read();
    relay.refuse = (line) => (line.includes('/gateways?') ? 410 : undefined);
    relay.cut(/\/gateways\?/);
    await expect.poll(metrics).toContain('sluice_controller_watches_current 0');
    await space.delete('Gateway', 'edge');
    await space.apply(gateway(9090));
    relay.refuse = () => undefined;

    await expect.poll(() => old.ended).toBe(true);
    expect(old.messages.map(({ type }) => type)).toEqual(['snapshot', 'deleted']);
    await expect(open(token)).rejects.toThrow(/403.*earlier Gateway/);
    await space.delete('ServiceAccount', ACCOUNT);
    expect((await (await open((await credentialsFor(space)).token)).read()).text()).toContain('9090');
  });

  test('a long stream is reviewed again with its newest token, and survives a review that gives no verdict', async () => {
    const { space, url, ca, open, relay } = await prepare({ tokenReviewIntervalMs: 100 });
    let { token } = await credentialsFor(space);
    const unrefreshed = await (await open(token)).read();
    const follower = startFollower(url, space, {
      credentials: async () => ({ token, ca }),
      tokenRefreshMs: 20,
    });
    await expect.poll(() => follower.ready).toBe(true);

    token = `${token.slice(0, -8)}AAAAAAAA`;
    await expect.poll(follower.logs).toContain('401');
    expect(unrefreshed.ended).toBe(false);

    let reviews = 0;
    relay.refuse = (line) => (line.includes('tokenreviews') && ++reviews <= 5 ? 500 : undefined);
    await expect.poll(() => reviews).toBeGreaterThan(5);
    expect(unrefreshed.ended).toBe(false);

    await space.delete('ServiceAccount', ACCOUNT);
    await expect.poll(() => unrefreshed.ended).toBe(true);
  });

  test('bad tokens from one address cause few reviews, and keep no other address out', async () => {
    const { url, edge, ca, token, open, relay } = await prepare();
    const attempt = async (): Promise<number> => {
      const sent = request(new URL(`/config?gateway=${edge}&protocol=1&proxy=p`, url), {
        method: 'POST',
        headers: { authorization: 'Bearer not.a.token' },
        ca,
        servername: STREAM_SERVER_NAME,
        localAddress: '127.0.0.2',
        agent: false,
      });
      const [response] = await once(sent.end(), 'response');
      return response.resume().statusCode;
    };
    const statuses = await Promise.all(Array.from({ length: 60 }, attempt));
    expect(new Set(statuses)).toEqual(new Set([401, 429]));
    expect(relay.seen(/tokenreviews/)).toHaveLength(statuses.filter((status) => status === 401).length);
    expect((await (await open(token)).read()).text()).toContain('/first');
  });

  test('a bad message from a proxy ends its stream', async () => {
    const { token, open, logs } = await prepare();
    for (const [text, reason] of [
      ['{\n', 'not valid JSON'],
      ['{"type":"ack"}\n', 'malformed message'],
      ['x'.repeat(70_000), 'larger than the limit'],
      ['{"type":"ack","version":999,"unbound":[]}\n', 'never sent'],
      ['{"type":"ack","version":0,"unbound":[]}\n'.repeat(1_001), 'too many messages'],
    ]) {
      const stream = await (await open(token)).read();
      stream.up.write(text);
      await expect.poll(() => stream.ended).toBe(true);
      expect(logs()).toContain(reason);
    }
  });
}
