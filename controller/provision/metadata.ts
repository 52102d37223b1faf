import { GATEWAY_API_GROUP, GROUP } from '../../crds/names.ts';
import type { Infrastructure } from '../compile/core/contract.ts';
import type { ObjectMeta } from '../objects.ts';
import { labelValue } from '../kube/names.ts';

/** `proxy` on all that is provisioned. The chart's own pods have other values. */
export const COMPONENT_LABEL = `${GROUP}/component`;
const GATEWAY_LABEL = `${GATEWAY_API_GROUP}/gateway-name`;
const CLASS_LABEL = `${GATEWAY_API_GROUP}/gateway-class-name`;

type Entries = Record<string, string>;

/** Domains, with their subdomains, whose keys give a pod an identity, a network, an image or a profile. */
const RESERVED_DOMAINS = [
  'sluice.dev',
  'kubernetes.io',
  'k8s.io',
  'openshift.io',
  'cni.cncf.io',
  'projectcalico.org',
  'cilium.io',
  'ovn.org',
  'amazonaws.com',
  'iam.gke.io',
  'workload.identity',
  'istio.io',
  'linkerd.io',
  'dapr.io',
  'hashicorp.com',
  'instrumentation.opentelemetry.io',
  'sidecar.opentelemetry.io',
];

/** Parts of those domains that only describe an object or configure its load balancer. */
const OPEN_DOMAINS = new Set([
  'app.kubernetes.io',
  'service.kubernetes.io',
  'service.beta.kubernetes.io',
  'service.alpha.kubernetes.io',
  'external-dns.kubernetes.io',
  'external-dns.alpha.kubernetes.io',
  'lbipam.cilium.io',
]);

/** Keys with no domain that Kubernetes, a container runtime or an identity agent acts on. */
const RESERVED_NAMES =
  /^(pod-template-hash$|aadpodidbinding$|io\.(kubernetes|katacontainers|containerd)\.|run\.oci\.|dev\.gvisor\.)/;

/** Whether a Gateway's `infrastructure` is refused this label or annotation. */
export function isReserved(key: string): boolean {
  if (RESERVED_NAMES.test(key)) return true;
  const domain = key.slice(0, Math.max(key.indexOf('/'), 0));
  if (OPEN_DOMAINS.has(domain)) return false;
  return RESERVED_DOMAINS.some((reserved) => domain === reserved || domain.endsWith(`.${reserved}`));
}

function permitted(entries: Entries): Entries {
  return Object.fromEntries(Object.entries(entries).filter(([key]) => !isReserved(key)));
}

export function selectorOf(gateway: Infrastructure): Entries {
  return { [COMPONENT_LABEL]: 'proxy', [GATEWAY_LABEL]: labelValue(gateway.name) };
}

/** The Gateway's own entries give way to its class's, and both to those that select its pods. */
export function labelsAndAnnotations(
  gateway: Infrastructure,
  ofClass: { labels?: Entries; annotations?: Entries } = {},
): { labels: Entries; annotations: Entries } {
  return {
    labels: {
      'app.kubernetes.io/name': 'sluice',
      'app.kubernetes.io/component': 'proxy',
      'app.kubernetes.io/managed-by': 'sluice',
      ...permitted(gateway.labels),
      ...ofClass.labels,
      ...selectorOf(gateway),
      [CLASS_LABEL]: labelValue(gateway.className),
    },
    annotations: { ...permitted(gateway.annotations), ...ofClass.annotations },
  };
}

export function metadataOf(gateway: Infrastructure, name: string, classAnnotations?: Entries): ObjectMeta {
  return {
    name,
    namespace: gateway.namespace,
    ...labelsAndAnnotations(gateway, { annotations: classAnnotations }),
    ownerReferences: [
      {
        apiVersion: `${GATEWAY_API_GROUP}/v1`,
        kind: 'Gateway',
        name: gateway.name,
        uid: gateway.uid,
        controller: true,
      },
    ],
  };
}

/** The Gateway that controls an object, if one does. */
export function owningGateway({
  ownerReferences = [],
}: ObjectMeta): { name: string; uid: string } | undefined {
  return ownerReferences.find(
    ({ apiVersion, kind, controller }) =>
      controller && kind === 'Gateway' && apiVersion.startsWith(`${GATEWAY_API_GROUP}/`),
  );
}
