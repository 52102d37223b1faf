import { quantityBytes } from '../../crds/fields/units.ts';
import { STREAM_AUDIENCE } from '../../common/config/stream.ts';
import type { Infrastructure } from '../compile/core/contract.ts';
import { workerCount } from '../compile/gateways/parameters/workload.ts';
import { publishedPorts } from '../compile/gateways/unmet-requests.ts';
import { proxyServiceAccountName } from '../stream/proxy-identity.ts';
import { labelsAndAnnotations, selectorOf } from './metadata.ts';
import { patched } from './patch.ts';
import { resourceName } from '../kube/names.ts';

/** What every Gateway's pods have in common. Only the controller's flags set it. */
export interface ProxyInstallation {
  controllerName?: string;
  controllerUrl: string;
  image: string;
  imagePullPolicy: string | undefined;
  imagePullSecrets: string[];
}

const STREAM_FILES = '/var/run/sluice';
/** Socket buffers, TLS sessions and code live outside the JavaScript heap. */
const HEAP_SHARE = 0.6;

/** Says nothing of listeners or routes, so that changing them restarts no pod, unless it has host ports. */
export function podTemplate(gateway: Infrastructure, installation: ProxyInstallation): object {
  const { pod, shutdown } = gateway.workload;
  const pullSecrets = [
    ...installation.imagePullSecrets,
    ...(pod.imagePullSecrets ?? []).map(({ name }) => name),
  ];
  const spec = {
    serviceAccountName: proxyServiceAccountName(gateway.name),
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    imagePullSecrets: [...new Set(pullSecrets)].map((name) => ({ name })),
    terminationGracePeriodSeconds: Math.ceil((shutdown.delayMs + shutdown.drainMs) / 1000) + 5,
    securityContext: {
      // The user is the image's, or the one that OpenShift assigns.
      ...(needsRoot(gateway) ? { runAsUser: 0 } : { runAsNonRoot: true }),
      seccompProfile: { type: 'RuntimeDefault' },
      // Lets a listener bind port 80 with no capability. It holds only inside the pod.
      sysctls: pod.hostNetwork ? undefined : [{ name: 'net.ipv4.ip_unprivileged_port_start', value: '0' }],
    },
    ...(pod.hostNetwork && { hostNetwork: true, dnsPolicy: 'ClusterFirstWithHostNet' }),
    ...placement(gateway),
    containers: [container(gateway, installation)],
    volumes: [streamVolume(gateway)],
  };
  return {
    metadata: labelsAndAnnotations(gateway, installation.controllerName, pod),
    spec: patched(spec, pod.patch?.spec),
  };
}

/** On the node's network a pod may set no sysctl, and Kubernetes gives a capability only to root. */
function needsRoot({ workload, ports }: Infrastructure): boolean {
  return workload.pod.hostNetwork === true && ports.some(({ port }) => port < 1024);
}

function container(gateway: Infrastructure, installation: ProxyInstallation): object {
  const { adminPort, resources, shutdown, pod } = gateway.workload;
  const hostPorts = pod.hostPorts ? publishedPorts(gateway) : [];
  const workers = workerCount(gateway.workload);
  // V8 gives each thread a heap of this size.
  const heapMiB = Math.floor((quantityBytes(resources.limits.memory) * HEAP_SHARE) / workers / 2 ** 20);
  return {
    name: 'proxy',
    image: installation.image,
    imagePullPolicy: installation.imagePullPolicy,
    args: [
      'proxy',
      `--gateway=${gateway.namespace}/${gateway.name}`,
      `--controller=${installation.controllerUrl}`,
      `--token-file=${STREAM_FILES}/token`,
      `--ca-file=${STREAM_FILES}/ca.crt`,
      `--admin=:${adminPort}`,
      // Loopback is then shared with all else on the node.
      ...(pod.hostNetwork ? [`--admin-token-file=${STREAM_FILES}/token`] : []),
      `--linger=${flagDuration(shutdown.delayMs)}`,
      `--drain=${flagDuration(shutdown.drainMs)}`,
      ...(workers > 1 ? [`--workers=${workers}`] : []),
    ],
    env: [
      { name: 'NODE_OPTIONS', value: `--max-old-space-size=${heapMiB}` },
      { name: 'SLUICE_NODE_NAME', valueFrom: { fieldRef: { apiVersion: 'v1', fieldPath: 'spec.nodeName' } } },
    ],
    ports: [
      { name: 'admin', containerPort: adminPort, protocol: 'TCP' },
      ...hostPorts.map(({ port, protocol }) => ({ containerPort: port, hostPort: port, protocol })),
    ],
    readinessProbe: {
      httpGet: { path: '/readyz', port: 'admin' },
      periodSeconds: 1,
      timeoutSeconds: 3,
      // A stopping pod must count as serving until its delay ends: with the Local traffic policy,
      // its node would otherwise drop what the load balancer still sends there.
      failureThreshold: Math.ceil(shutdown.delayMs / 1000) + 3,
    },
    livenessProbe: {
      httpGet: { path: '/healthz', port: 'admin' },
      periodSeconds: 10,
      timeoutSeconds: 5,
      failureThreshold: 6,
    },
    resources,
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'], add: needsRoot(gateway) ? ['NET_BIND_SERVICE'] : undefined },
    },
    volumeMounts: [{ name: 'stream', mountPath: STREAM_FILES, readOnly: true }],
  };
}

function flagDuration(ms: number): string {
  return `${Math.ceil(ms / 1000)}s`;
}

/** The kubelet renews both files in place. */
function streamVolume(gateway: Infrastructure): object {
  const sources = [
    { serviceAccountToken: { path: 'token', audience: STREAM_AUDIENCE, expirationSeconds: 3600 } },
    { configMap: { name: resourceName(gateway.name) } },
  ];
  return { name: 'stream', projected: { sources } };
}

function placement(gateway: Infrastructure): object {
  const { kind, pod, spreading } = gateway.workload;
  const labelSelector = { matchLabels: selectorOf(gateway) };
  const nodeSelectorTerms = [{ matchExpressions: pod.nodeAffinity }];
  const nodes = {
    nodeSelector: pod.nodeSelector,
    tolerations: pod.tolerations,
    priorityClassName: pod.priorityClassName,
  };
  const nodeAffinity = pod.nodeAffinity?.length
    ? { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } }
    : undefined;
  if (kind === 'DaemonSet') return { ...nodes, affinity: nodeAffinity && { nodeAffinity } };
  return {
    ...nodes,
    affinity: {
      nodeAffinity,
      // Not a spread constraint: the scheduler ignores them all on nodes that lack one of their keys.
      podAntiAffinity: {
        preferredDuringSchedulingIgnoredDuringExecution: [
          { weight: 100, podAffinityTerm: { topologyKey: 'kubernetes.io/hostname', labelSelector } },
        ],
      },
    },
    topologySpreadConstraints: spreading.map((constraint) => ({
      maxSkew: 1,
      whenUnsatisfiable: 'ScheduleAnyway',
      ...constraint,
      labelSelector,
      matchLabelKeys: ['pod-template-hash'],
    })),
  };
}
