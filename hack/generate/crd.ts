import { stringify } from 'yaml';
import type { KindInfo } from '../../crds/kind.ts';
import { GROUP, VERSION } from '../../crds/names.ts';
import { type Schema, toSchema } from '../../crds/schema.ts';

const text = (description: string, maxLength: number): Schema => ({ type: 'string', description, maxLength });

const generation = (description: string): Schema => ({ type: 'integer', format: 'int64', description });

const conditions = (description: string): Schema => ({
  type: 'array',
  description,
  maxItems: 8,
  'x-kubernetes-list-type': 'map',
  'x-kubernetes-list-map-keys': ['type'],
  items: {
    type: 'object',
    required: ['type', 'status', 'reason', 'message', 'lastTransitionTime'],
    properties: {
      type: text('What the condition is about.', 316),
      status: { type: 'string', description: 'Whether it holds.', enum: ['True', 'False', 'Unknown'] },
      reason: text('Why, as one word that programs can rely on.', 1024),
      message: text('Why, for people.', 32_768),
      observedGeneration: generation('The generation that the condition describes.'),
      lastTransitionTime: {
        type: 'string',
        format: 'date-time',
        description: 'When the status last changed.',
      },
    },
  },
});

const ancestors: Schema = {
  type: 'array',
  description: 'The state of the policy under each Gateway that it reaches.',
  maxItems: 16,
  'x-kubernetes-list-type': 'atomic',
  items: {
    type: 'object',
    required: ['ancestorRef', 'controllerName', 'conditions'],
    properties: {
      ancestorRef: {
        type: 'object',
        description: 'The object that this entry is about.',
        required: ['name'],
        properties: {
          group: text('Its API group.', 253),
          kind: text('Its kind.', 63),
          namespace: text('Its namespace.', 63),
          name: text('Its name.', 253),
          sectionName: text('One section of it.', 253),
          port: { type: 'integer', format: 'int32', description: 'One port of it.' },
        },
      },
      controllerName: text('The controller that wrote this entry.', 253),
      conditions: conditions('The state of the policy there.'),
    },
  },
};

function statusSchema(definition: KindInfo): Schema {
  const { statusFields } = definition.schema();
  return {
    type: 'object',
    description: 'What the controller made of the object.',
    // Without it, Flux would call an object healthy before the controller had seen it.
    default: { observedGeneration: -1 },
    properties: {
      observedGeneration: generation('The generation that this status describes, or -1 before the first.'),
      conditions: conditions('Ready is true when the object is in force as written.'),
      ...(definition.role === 'policy' && { ancestors }),
      ...(statusFields && toSchema(statusFields).properties),
    },
  };
}

const NOT_STRUCTURAL = ['anyOf', 'oneOf', 'allOf', 'not', '$ref', 'nullable', 'propertyNames', 'const'];

/** What would make the API server refuse a schema, or make it a poor one to publish. */
export function schemaFaults(schema: Schema, path: string, inList = false): string[] {
  const faults = NOT_STRUCTURAL.filter((word) => word in schema).map(
    (word) => `${path}: a CRD cannot hold ${word}`,
  );
  if (inList && schema.default !== undefined)
    faults.push(`${path}: a default inside a list is drift to Argo CD`);
  if (schema.items && schema.maxItems === undefined) faults.push(`${path}: the list needs a maximum length`);
  if (/\(\?<?[=!]/.test(schema.pattern ?? '')) faults.push(`${path}: RE2 has no lookaround`);
  for (const [name, property] of Object.entries(schema.properties ?? {})) {
    if (!property.description) faults.push(`${path}.${name}: the field needs a description`);
    faults.push(...schemaFaults(property, `${path}.${name}`, inList));
  }
  if (schema.items) faults.push(...schemaFaults(schema.items, `${path}[]`, true));
  if (schema.additionalProperties)
    faults.push(...schemaFaults(schema.additionalProperties, `${path}.*`, inList));
  return faults;
}

/** The API server drops an empty `properties`, and whatever applies the file would then see a difference. */
function asStored(key: unknown, value: unknown): unknown {
  return key === 'properties' && Object.keys(value as object).length === 0 ? undefined : value;
}

export function crdYaml(definition: KindInfo): string {
  const { kind, plural, shortNames, description, role, columns = [] } = definition;
  const target = { name: 'Target', type: 'string', jsonPath: '.spec.targetRefs[0].name' };
  const ready = '.status.conditions[?(@.type=="Ready")]';
  const version = {
    name: VERSION,
    served: true,
    storage: true,
    subresources: { status: {} },
    additionalPrinterColumns: [
      ...(role === 'policy' ? [target] : []),
      ...columns,
      { name: 'Ready', type: 'string', jsonPath: `${ready}.status` },
      { name: 'Reason', type: 'string', jsonPath: `${ready}.reason` },
      { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    ],
    schema: {
      openAPIV3Schema: {
        type: 'object',
        description,
        required: ['spec'],
        properties: {
          apiVersion: { type: 'string' },
          kind: { type: 'string' },
          metadata: { type: 'object' },
          spec: { description: `The desired state of the ${kind}.`, ...toSchema(definition.schema().spec) },
          status: statusSchema(definition),
        },
      },
    },
  };
  const crd = {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: {
      name: `${plural}.${GROUP}`,
      // Gateway API's tools find policy kinds by this label.
      labels: definition.role === 'policy' ? { 'gateway.networking.k8s.io/policy': 'Inherited' } : undefined,
      annotations: { 'helm.sh/resource-policy': 'keep' },
    },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: {
        kind,
        listKind: `${kind}List`,
        plural,
        singular: kind.toLowerCase(),
        shortNames,
        categories: ['sluice'],
      },
      versions: [version],
    },
  };
  // Kubernetes reads YAML 1.1, where a bare Off or No is a boolean.
  const body = stringify(crd, asStored, { version: '1.1', aliasDuplicateObjects: false, lineWidth: 110 });
  return `# Generated from crds/ by \`make generate\`. Do not edit.\n${body}`;
}
