import type { Infrastructure } from '../compile/core/contract.ts';
import { publishedPorts } from '../compile/gateways/unmet-requests.ts';
import { proxyServiceAccountName, SERVICE_ACCOUNTS } from '../stream/proxy-identity.ts';
import { apiVersionOf, resourceType } from '../kube/api.ts';
import type { KubeObject } from '../objects.ts';
import { type Extras, metadataOf, selectorOf } from './metadata.ts';
import { resourceName } from '../kube/names.ts';
import { patched } from './patch.ts';
import { podTemplate, type ProxyInstallation } from './pod.ts';
import { servicePlacement } from './routability.ts';

export const PROVISIONED_TYPES = {
  ServiceAccount: SERVICE_ACCOUNTS,
  ConfigMap: resourceType('', 'v1', 'ConfigMap', 'configmaps'),
  Deployment: resourceType('apps', 'v1', 'Deployment', 'deployments'),
  DaemonSet: resourceType('apps', 'v1', 'DaemonSet', 'daemonsets'),
  Service: resourceType('', 'v1', 'Service', 'services'),
  PodDisruptionBudget: resourceType('policy', 'v1', 'PodDisruptionBudget', 'poddisruptionbudgets'),
  HorizontalPodAutoscaler: resourceType(
    'autoscaling',
    'v2',
    'HorizontalPodAutoscaler',
    'horizontalpodautoscalers',
  ),
};

export type ProvisionedKind = keyof typeof PROVISIONED_TYPES;

export interface Provisioned extends KubeObject {
  kind: ProvisionedKind;
  spec?: { replicas?: number; ports?: object[] };
}

/** A Service needs a port, and deleting it would give up the address. Nothing listens on this one. */
const PLACEHOLDER_PORT = { port: 9, protocol: 'TCP' };

export function nameOf(kind: ProvisionedKind, gatewayName: string): string {
  return kind === 'ServiceAccount' ? proxyServiceAccountName(gatewayName) : resourceName(gatewayName);
}

/** All that runs one Gateway, in the order in which it is applied. */
export function render(
  gateway: Infrastructure,
  installation: ProxyInstallation,
  trustBundle: string,
): Provisioned[] {
  const { scale, disruptionBudget, service } = gateway.workload;
  const object = (kind: ProvisionedKind, fields: object, extras?: Extras): Provisioned => ({
    apiVersion: apiVersionOf(PROVISIONED_TYPES[kind]),
    kind,
    metadata: metadataOf(gateway, nameOf(kind, gateway.name), installation.controllerName, extras),
    ...fields,
  });
  const onEachNode = gateway.workload.kind === 'DaemonSet';
  const objects = [
    object('ServiceAccount', { automountServiceAccountToken: false }),
    object('ConfigMap', { data: { 'ca.crt': trustBundle } }),
    onEachNode
      ? object('DaemonSet', { spec: daemonSetSpec(gateway, installation) })
      : object('Deployment', { spec: deploymentSpec(gateway, installation) }),
    object('Service', { spec: patched(serviceSpec(gateway), service.patch?.spec) }, service),
  ];
  // A drain evicts no pod of a DaemonSet, and nothing scales one.
  if (onEachNode) return objects;
  if (disruptionBudget.enabled) {
    const spec = {
      selector: { matchLabels: selectorOf(gateway) },
      maxUnavailable: disruptionBudget.maxUnavailable,
      unhealthyPodEvictionPolicy: 'AlwaysAllow',
    };
    objects.push(object('PodDisruptionBudget', { spec }));
  }
  if ('maxReplicas' in scale) {
    const target = { type: 'Utilization', averageUtilization: scale.targetCPUUtilization };
    const spec = {
      scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name: resourceName(gateway.name) },
      minReplicas: scale.minReplicas,
      maxReplicas: scale.maxReplicas,
      metrics: [{ type: 'Resource', resource: { name: 'cpu', target } }],
    };
    objects.push(object('HorizontalPodAutoscaler', { spec }));
  }
  return objects;
}

function deploymentSpec(gateway: Infrastructure, installation: ProxyInstallation): object {
  const { scale, shutdown } = gateway.workload;
  return {
    replicas: 'replicas' in scale ? scale.replicas : scale.minReplicas,
    selector: { matchLabels: selectorOf(gateway) },
    strategy: { type: 'RollingUpdate', rollingUpdate: { maxUnavailable: 0, maxSurge: '50%' } },
    // A load balancer takes as long to find a new pod as to drop an old one.
    minReadySeconds: Math.ceil(shutdown.delayMs / 1000),
    revisionHistoryLimit: 2,
    template: podTemplate(gateway, installation),
  };
}

function daemonSetSpec(gateway: Infrastructure, installation: ProxyInstallation): object {
  const { pod, shutdown } = gateway.workload;
  // Two pods cannot hold one port of a node, so there the old one must go first.
  const rollingUpdate =
    pod.hostPorts || pod.hostNetwork
      ? { maxUnavailable: 1, maxSurge: 0 }
      : { maxUnavailable: 0, maxSurge: '25%' };
  return {
    selector: { matchLabels: selectorOf(gateway) },
    updateStrategy: { type: 'RollingUpdate', rollingUpdate },
    minReadySeconds: Math.ceil(shutdown.delayMs / 1000),
    revisionHistoryLimit: 2,
    template: podTemplate(gateway, installation),
  };
}

function serviceSpec(gateway: Infrastructure): object {
  const { type, clusterIP, loadBalancerIP } = servicePlacement(gateway);
  const { externalTrafficPolicy, ipFamilyPolicy, loadBalancerClass, loadBalancerSourceRanges } =
    gateway.workload.service;
  const listened = publishedPorts(gateway);
  const nodePorts = type === 'ClusterIP' ? undefined : gateway.workload.service.nodePorts;
  const ports = (listened.length > 0 ? listened : [PLACEHOLDER_PORT])
    .toSorted((a, b) => a.port - b.port || a.protocol.localeCompare(b.protocol))
    .map(({ port, protocol }) => ({
      name: `${protocol.toLowerCase()}-${port}`,
      port,
      targetPort: port,
      protocol,
      nodePort: nodePorts?.find((each) => each.port === port)?.nodePort,
    }));
  return {
    type,
    clusterIP,
    selector: selectorOf(gateway),
    ports,
    ipFamilyPolicy,
    ...(type !== 'ClusterIP' && { externalTrafficPolicy }),
    // Never externalIPs, with which a Gateway could capture the cluster's traffic to any address.
    ...(type === 'LoadBalancer' && {
      loadBalancerIP,
      loadBalancerClass,
      loadBalancerSourceRanges: loadBalancerSourceRanges?.map(asRange),
    }),
  };
}

function asRange(text: string): string {
  return text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`;
}
