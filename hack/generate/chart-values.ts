import { z } from 'zod';
import { duration, keyReference, objectName } from '../../crds/fields/common.ts';
import * as gatewayParameters from '../../crds/gateway-parameters/schema.ts';
import { CONTROLLER_NAME_PATTERN } from '../../crds/names.ts';

/** A part of a Kubernetes object, which the API server checks. */
const passedOn = z.record(z.string(), z.unknown());
const entries = z.record(z.string(), z.string());
const referenceOrNone = z.union([keyReference, z.strictObject({})]);
const amounts = z.record(z.string(), z.union([z.string(), z.number()])).optional();
const resources = z.strictObject({ requests: amounts, limits: amounts });
const nameOrNone = z.string().regex(/^([a-z]([a-z0-9-]{0,48}[a-z0-9])?)?$/);
const variable = z.strictObject({
  name: z.string().min(1),
  value: z.string().optional(),
  valueFrom: passedOn.optional(),
});
const securityContexts = { podSecurityContext: passedOn.optional(), securityContext: passedOn.optional() };

// Whatever the first release lacked is optional, as `--reuse-values` brings no defaults.
const values = z.strictObject({
  // Helm adds the first to a chart that is a dependency, and a parent's `condition` often names the second.
  global: passedOn.optional(),
  enabled: z.boolean().optional(),
  nameOverride: nameOrNone.optional(),
  fullnameOverride: nameOrNone.optional(),
  image: z.strictObject({
    repository: z.string().min(1),
    tag: z.string().regex(/^(\w[\w.-]{0,127})?$/),
    digest: z.string().regex(/^(sha256:[0-9a-f]{64})?$/),
    pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
    pullSecrets: z.array(objectName),
  }),
  crds: z.strictObject({ install: z.boolean() }),
  controllerName: z.string().regex(CONTROLLER_NAME_PATTERN).optional(),
  gatewayClass: z.strictObject({ create: z.boolean(), name: objectName }),
  gatewayDefaults: gatewayParameters.spec,
  watchNamespaces: z.array(objectName),
  controller: z.strictObject({
    replicas: z.int().min(0),
    logLevel: z.enum(['debug', 'info', 'warn', 'error']),
    leaseDuration: duration,
    resources,
    podLabels: entries,
    podAnnotations: entries,
    nodeSelector: entries,
    tolerations: z.array(passedOn),
    affinity: passedOn,
    priorityClassName: z.string(),
    disruptionBudget: z.boolean(),
    topologySpreadConstraints: z.array(passedOn).optional(),
    extraEnv: z.array(variable).optional(),
    ...securityContexts,
  }),
  serviceAccount: z.strictObject({ annotations: entries.optional() }).optional(),
  webhook: z
    .strictObject({ enabled: z.boolean(), port: z.int().min(1024).max(65_535) })
    .partial()
    .optional(),
  teamRole: z.strictObject({ enabled: z.boolean() }).optional(),
  redis: z.strictObject({
    url: z.string().regex(/^(rediss?(\+sentinel|\+cluster)?:\/\/\S+)?$/),
    urlSecretRef: referenceOrNone,
    passwordSecretRef: referenceOrNone,
    caCertificateRef: referenceOrNone,
    bundled: z.strictObject({
      enabled: z.boolean(),
      image: z.string().min(1),
      maxMemory: z.string().regex(/^[1-9]\d*(kb|mb|gb)$/),
      resources,
      ...securityContexts,
    }),
  }),
  networkPolicy: z.strictObject({ enabled: z.boolean(), metricsFrom: z.array(passedOn) }),
  monitoring: z.strictObject({
    labels: entries,
    podMonitors: z.strictObject({ enabled: z.boolean(), interval: duration }),
    alerts: z.strictObject({ enabled: z.boolean() }),
    dashboard: z.strictObject({ enabled: z.boolean(), labels: entries }),
  }),
});

export function chartValuesSchema(): string {
  const schema = z.toJSONSchema(values, { target: 'draft-7', io: 'input' });
  return `${JSON.stringify(schema, undefined, 2)}\n`;
}
