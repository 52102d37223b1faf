import { join } from 'node:path';
import {
  adminClient,
  GATEWAY_CLASS,
  sluiceCrds,
  standardCrds,
} from '../../../e2e/apiserver/testing/cluster.ts';
import { gateway, route } from '../../../e2e/testing/manifests.ts';
import { fetchStreamCredentials } from '../../../controller/stream/local-credentials.ts';
import { watchedKind } from '../../../controller/kinds.ts';
import type { KubeClient } from '../../../controller/kube/client.ts';
import { resourcePath } from '../../../controller/kube/api.ts';
import type { KubeObject } from '../../../controller/objects.ts';
import type { StreamCredentials } from '../../../common/config/stream.ts';
import { tool } from '../../tools/index.ts';
import { startApiServer } from '../../tools/testing/api-server.ts';
import { MIB } from '../bodies.ts';
import { Capped } from '../cap.ts';
import { HOST } from '../client.ts';
import type { Rig } from '../rig.ts';
import { times } from '../trial.ts';
import { until } from '../waiting.ts';
import { Relay } from './relay.ts';
import { Stream, type StreamOptions } from './stream.ts';

/** The chart's limit for a controller's pod. */
const CAP_BYTES = 1024 * MIB;
const WRITES_AT_ONCE = 8;
const namespace = 'default';
/** `small` has no routes, `large` gets large ones, and the bystander follows `other`. */
const GATEWAYS = ['small', 'large', 'other'] as const;

export type GatewayName = (typeof GATEWAYS)[number];

const gatewayCrds = () =>
  standardCrds('gatewayclasses', 'gateways', 'httproutes', 'grpcroutes', 'referencegrants');

export const installCluster = () =>
  Promise.all([gatewayCrds(), ...['etcd', 'kube-apiserver', 'kubectl'].map(tool)]);

export function routeOn(parent: GatewayName, name: string, rule: object = {}) {
  const made = route(name, 'backend', rule);
  return { ...made, spec: { ...made.spec, parentRefs: [{ name: parent }] } };
}

/** A real API server and a capped `sluice controller`, which last until the rig stops. */
export class Cluster {
  client!: KubeClient;
  relay!: Relay;
  controller!: Capped;
  port = 0;
  readonly #credentials = new Map<GatewayName, StreamCredentials>();
  #bystander!: Stream;
  #changes = 0;

  async start(rig: Rig): Promise<void> {
    const { cap, ports, teardowns } = rig;
    const api = await startApiServer({ crds: [...(await gatewayCrds()), ...sluiceCrds()] });
    this.client = adminClient(api);
    this.relay = new Relay(api);
    teardowns.push(
      api.stop,
      () => this.client.close(),
      () => this.relay.close(),
    );
    await this.apply([GATEWAY_CLASS, ...GATEWAYS.map((name) => ({ ...gateway(8080), metadata: { name } }))]);

    const kubeconfig = JSON.stringify({
      clusters: [
        { name: 'a', cluster: { server: await this.relay.listen(), 'insecure-skip-tls-verify': true } },
      ],
      users: [{ name: 'a', user: { token: api.token } }],
      contexts: [{ name: 'a', context: { cluster: 'a', user: 'a', namespace } }],
      'current-context': 'a',
    });
    this.port = ports.tls;
    this.controller = new Capped({ ...cap, bytes: CAP_BYTES }, [
      'controller',
      '--no-provision',
      `--kubeconfig=${join(rig.scratch({ kubeconfig }), 'kubeconfig')}`,
      `--listen=${HOST}:${this.port}`,
      `--admin=${HOST}:0`,
    ]);
    rig.measured = this.controller;
    teardowns.push(() => this.controller.kill());
    await until(() => {
      if (this.controller.death) throw new Error(this.controller.program.stderr);
      return this.relay.seen.find((line) => line.includes('/gateways/other/status'));
    });
    const authority = { namespace, name: 'sluice-stream-ca' };
    for (const name of GATEWAYS)
      this.#credentials.set(name, await fetchStreamCredentials(this.client, { namespace, name }, authority));
    this.#bystander = await this.stream('other').read();
  }

  stream(name: GatewayName, options: Partial<StreamOptions> = {}): Stream {
    return new Stream({ port: this.port, gateway: name, ...this.#credentials.get(name)!, ...options });
  }

  async apply(objects: object[]): Promise<void> {
    const left = [...objects] as KubeObject[];
    const options = { contentType: 'application/apply-patch+yaml', query: { fieldManager: 'limits' } };
    const write = async (): Promise<void> => {
      for (let body = left.shift(); body; body = left.shift()) {
        const kind = watchedKind(body.kind)!;
        const type = { ...kind, version: kind.versions[0]! };
        const path = resourcePath(type, kind.namespaced ? namespace : '', body.metadata.name);
        await this.client.request('PATCH', path, { ...options, body });
      }
    };
    await Promise.all(times(WRITES_AT_ONCE, write));
  }

  /** Changes a route of another Gateway, and gives the time until that Gateway's proxy has the change. */
  async bystanderMs(): Promise<number> {
    const value = `/change-${++this.#changes}-`;
    await this.apply([routeOn('other', 'bystander', { matches: [{ path: { value } }] })]);
    const began = performance.now();
    await until(() => {
      if (this.controller.death) throw new Error(`the controller ended with ${this.controller.death}`);
      if (this.#bystander.up.destroyed) throw new Error("the bystander's stream ended");
      return this.#bystander.lines.findLast((line) => line.includes(value));
    });
    return performance.now() - began;
  }
}
