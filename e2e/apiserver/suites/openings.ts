import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { gateway, policy, route } from '../../testing/manifests.ts';
import { createSpace, localService } from '../testing/cluster.ts';
import { startLeader } from '../testing/replica.ts';

const named = (path: string, name: string, api?: string) => ({
  ...route(path, 'app'),
  metadata: { name, labels: api === undefined ? {} : { api } },
});

const guard = (api: string) =>
  policy('AuthPolicy', api, {
    targetRefs: undefined,
    targetSelectors: [{ kind: 'HTTPRoute', matchLabels: { api } }],
    authorization: [{ name: 'nobody', expression: 'false' }],
  });

export function openings(server: ApiServer): void {
  test('a route that leaves a selector which still selects others is announced until it is mended', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), localService('app', 80));
    for (const api of ['deleted', 'replaced', 'unlabelled']) {
      await space.apply(guard(api), named(api, api, api), named(`${api}-2`, `${api}-2`, api));
    }
    const { metrics, logs } = await startLeader(server, space);
    const series = async () => (await metrics()).match(/^sluice_config_problems.*namespace="test.*/gm) ?? [];

    await space.delete('HTTPRoute', 'deleted');
    await space.delete('HTTPRoute', 'replaced');
    await space.apply(named('replaced', 'newcomer'), named('unlabelled', 'unlabelled'));
    await expect
      .poll(space.events)
      .toEqual(['AuthPolicy replaced TargetLost', 'AuthPolicy unlabelled TargetLost']);
    expect(await series()).toHaveLength(2);
    expect(logs()).toMatch(
      /guarded requests for \/replaced on HTTPRoute \S+replaced, .* HTTPRoute \S+newcomer/,
    );

    await space.apply(named('unlabelled', 'unlabelled', 'unlabelled'));
    await expect.poll(series).toEqual([expect.stringContaining('name="replaced",reason="TargetLost"')]);
    await space.apply({
      ...guard('replaced'),
      metadata: { name: 'replaced', annotations: { why: 'public' } },
    });
    await expect.poll(series).toEqual([]);
  });
}
