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
  'bgp.cilium.io',
]);

/** Keys with no domain that Kubernetes, a container runtime or an identity agent acts on. */
const RESERVED_NAMES =
  /^(pod-template-hash$|aadpodidbinding$|io\.(kubernetes|katacontainers|containerd)\.|run\.oci\.|dev\.gvisor\.)/;

/** Whether a Gateway's owner is refused this label or annotation. */
export function isReserved(key: string): boolean {
  if (RESERVED_NAMES.test(key)) return true;
  const domain = key.slice(0, Math.max(key.indexOf('/'), 0));
  if (OPEN_DOMAINS.has(domain)) return false;
  return RESERVED_DOMAINS.some((reserved) => domain === reserved || domain.endsWith(`.${reserved}`));
}
