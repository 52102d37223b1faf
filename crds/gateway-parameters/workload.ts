import { z } from 'zod';
import {
  intOrString,
  keyedList,
  objectName,
  quantity,
  valuesFitOperator,
  withRules,
} from '../fields/common.ts';

const LABEL_KEY =
  /^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$/;

const labelKey = z.string().max(317).regex(LABEL_KEY, 'write a label key, such as example.com/pool');
const labelValue = z
  .string()
  .max(63)
  .regex(/^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$/, 'use letters, digits, "-", "_" and "."');

function map(value: z.ZodString): z.ZodRecord<z.ZodString, z.ZodString> {
  return z
    .record(z.string(), value)
    .refine((entries) => Object.keys(entries).length <= 32, 'use at most 32 keys')
    .meta({ maxProperties: 32 });
}

const labels = map(labelValue);
const annotations = map(z.string().max(4096));

export const addressRanges = z.array(z.string().min(1).max(64)).max(256);
export const replicaCount = z.int().min(1).max(1000);

export const autoscaling = withRules(
  z.strictObject({
    minReplicas: replicaCount.describe('The fewest pods.'),
    maxReplicas: replicaCount.describe('The most pods.'),
    targetCPUUtilization: z
      .int()
      .min(1)
      .max(1000)
      .optional()
      .describe('The average CPU use to aim for, as a percentage of the request. Default: 70.'),
  }),
  {
    rule: 'self.minReplicas <= self.maxReplicas',
    message: 'minReplicas must not be above maxReplicas',
    holds: ({ minReplicas, maxReplicas }) => minReplicas <= maxReplicas,
  },
);

export const disruptionBudget = z.strictObject({
  enabled: z.boolean().optional().describe('Whether there is a PodDisruptionBudget. Default: true.'),
  maxUnavailable: intOrString(/^([1-9][0-9]?|100)%$/, 'write a number of pods or a percentage, such as 25%')
    .optional()
    .describe('How many pods a node drain may take at once. Never 0, which would block drains. Default: 1.'),
});

export const spreading = keyedList(
  z.strictObject({
    topologyKey: labelKey.describe('The node label whose values the pods are spread over.'),
    maxSkew: z.int().min(1).max(1000).optional().describe('The largest difference in pods. Default: 1.'),
    whenUnsatisfiable: z
      .enum(['ScheduleAnyway', 'DoNotSchedule'])
      .optional()
      .describe('What happens to a pod that cannot keep to it. Default: ScheduleAnyway.'),
  }),
  4,
  'topologyKey',
);

const amounts = z.strictObject({
  cpu: quantity.optional().describe('Cores, such as 1 or 250m.'),
  memory: quantity.optional().describe('Bytes, such as 256Mi.'),
});

export const resources = z.strictObject({
  requests: amounts.optional().describe('What the scheduler reserves. Default: 100m and 128Mi.'),
  limits: amounts.optional().describe('What a pod cannot exceed. Default: no CPU limit, and 512Mi.'),
});

export const workers = intOrString(/^Auto$/, 'write a number of threads, or Auto');

function patch(description: string) {
  const spec = z.record(z.string(), z.unknown()).meta({ 'x-kubernetes-preserve-unknown-fields': true });
  return z.strictObject({ spec: spec.describe(description) });
}

const nodePort = z.strictObject({
  port: z.int().min(1).max(65_535).describe("A listener's port, for TCP and UDP alike."),
  nodePort: z
    .int()
    .min(1)
    .max(65_535)
    .describe("A free port in the cluster's range, by default 30000 to 32767."),
});

export const service = z.strictObject({
  type: z
    .enum(['LoadBalancer', 'NodePort', 'ClusterIP'])
    .optional()
    .describe('How the Gateway is reached. Default: LoadBalancer.'),
  externalTrafficPolicy: z
    .enum(['Cluster', 'Local'])
    .optional()
    .describe("Local keeps the client's address. Not used with ClusterIP. Default: Local."),
  ipFamilyPolicy: z
    .enum(['SingleStack', 'PreferDualStack', 'RequireDualStack'])
    .optional()
    .describe('Whether the Service has both IPv4 and IPv6. Default: SingleStack.'),
  loadBalancerClass: labelKey.optional().describe('Which implementation provides the load balancer.'),
  loadBalancerSourceRanges: addressRanges
    .optional()
    .describe('The CIDR ranges that the load balancer admits. Default: all.'),
  nodePorts: keyedList(nodePort, 64, 'port')
    .optional()
    .describe('Fixed node ports. Kubernetes chooses those of the other listeners.'),
  labels: labels.optional().describe("Labels of the Service alone. A Gateway's cannot replace its class's."),
  annotations: annotations
    .optional()
    .describe("Annotations of the Service alone. A Gateway's cannot replace its class's."),
  patch: patch("Merged into the Service's spec.")
    .optional()
    .describe('Class only. Any other field of the Service.'),
});

const nodeRequirement = withRules(
  z.strictObject({
    key: labelKey.describe('The node label to test.'),
    operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']).describe('How to test it.'),
    values: z.array(labelValue).max(64).optional().describe('The values for In and NotIn.'),
  }),
  valuesFitOperator,
);

const toleration = z.strictObject({
  key: labelKey.optional().describe('The key of the taint. Absent, with Exists: every taint.'),
  operator: z.enum(['Equal', 'Exists']).optional().describe('How the value is compared. Default: Equal.'),
  value: labelValue.optional().describe('The value of the taint, for Equal.'),
  effect: z
    .enum(['NoSchedule', 'PreferNoSchedule', 'NoExecute'])
    .optional()
    .describe('The effect of the taint. Absent: any.'),
  tolerationSeconds: z.int().min(0).optional().describe('How long a NoExecute taint is tolerated.'),
});

export const pod = z.strictObject({
  nodeSelector: labels
    .optional()
    .describe("Labels that a node must have. A Gateway adds to its class's and cannot change them."),
  nodeAffinity: z
    .array(nodeRequirement)
    .max(16)
    .optional()
    .describe("Tests that a node must all pass. A Gateway adds to its class's."),
  tolerations: z.array(toleration).max(16).optional().describe('Class only. The taints that pods tolerate.'),
  priorityClassName: objectName.optional().describe('Class only. The priority of the pods.'),
  imagePullSecrets: z
    .array(z.strictObject({ name: objectName.describe("A Secret in each Gateway's namespace.") }))
    .max(8)
    .optional()
    .describe("Class only. Credentials for the image's registry."),
  labels: labels.optional().describe("Class only. Labels of the pods, which a Gateway's own cannot replace."),
  annotations: annotations
    .optional()
    .describe("Class only. Annotations of the pods, which a Gateway's own cannot replace."),
  hostPorts: z
    .boolean()
    .optional()
    .describe(
      "Class only, for a DaemonSet. Each node passes the listeners' ports to its pod. Default: false.",
    ),
  hostNetwork: z
    .boolean()
    .optional()
    .describe("Class only, for a DaemonSet. The pods listen on their nodes' own network. Default: false."),
  patch: patch("Merged into the pod's spec. The proxy's container is named proxy.")
    .optional()
    .describe('Class only. Any other field of the pods, such as environment, volumes and sidecars.'),
});
