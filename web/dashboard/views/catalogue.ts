import type { KeyReference } from '../../../controller/compile/core/contract.ts';
import { readDocumentText } from '../../../controller/compile/core/document.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import { parseDocument } from '../../../controller/features/validation/parse-document.ts';
import { isRecord } from '../../../controller/objects.ts';
import type { ValidationPolicySpec } from '../../../crds/validation/schema.ts';
import type { Model } from '../../../cli/tools/dry-run/model.ts';
import type { OpenApiConfig } from '../../../common/config/validation.ts';
import type { ApiView, Operation } from '../view.ts';
import { guardsOf } from './guards.ts';

const MAX_TEXT_LENGTH = 2000;

export interface Api {
  view: ApiView;
  operations: Operation[];
}

function at(value: unknown, ...path: string[]): unknown {
  return path.reduce(
    (parent, name) => (isRecord(parent) && Object.hasOwn(parent, name) ? parent[name] : undefined),
    value,
  );
}

function textAt(value: unknown, ...path: string[]): string {
  const found = at(value, ...path);
  const text = ['string', 'number', 'bigint'].includes(typeof found) ? String(found) : '';
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
}

/** The compiled config keeps no prose. The policy did compile, so its document can be read. */
function documentOf({ objects }: Model, policy: string): unknown {
  const { spec, metadata } = objects.get(policy)!;
  const configMapBytes = ({ name, key }: KeyReference): Buffer => {
    const map = objects.get(`ConfigMap/${metadata.namespace}/${name}`);
    const text = at(map, 'data', key);
    return typeof text === 'string'
      ? Buffer.from(text)
      : Buffer.from(String(at(map, 'binaryData', key)), 'base64');
  };
  const { openAPI } = spec as ValidationPolicySpec;
  return parseDocument(readDocumentText(openAPI!, { configMapBytes }, 'spec.openAPI')).value;
}

function describeApi(model: Model, id: string, config: OpenApiConfig, shadow: boolean): Api {
  const document = documentOf(model, id);
  const operations = config.operations.map(({ method, path, basePaths }) => {
    const operation = at(document, 'paths', path, method.toLowerCase());
    return {
      method: method.toUpperCase(),
      path: `${basePaths[0] ?? ''}${path}`,
      summary: textAt(operation, 'summary') || textAt(operation, 'description'),
      deprecated: at(operation, 'deprecated') === true,
    };
  });
  const view = {
    id,
    title: textAt(document, 'info', 'title') || describe(id),
    version: textAt(document, 'info', 'version'),
    description: textAt(document, 'info', 'description'),
    shadow,
    deprecated: false,
    operations: operations.length,
    exposures: [],
  };
  return { view, operations };
}

/** Each OpenAPI document that is in force on some rule, with what else is in force there. */
export function catalogueOf(model: Model): Map<string, Api> {
  const apis = new Map<string, Api>();
  const exposures = new Map<string, Set<string>>();
  for (const [gateway, config] of model.configs) {
    const policies = new Map(config.policy.upserts.map((policy) => [policy.id, policy]));
    for (const { id: route, rules, attachments } of config.httpRoute.upserts) {
      for (const [index, ids] of attachments.flatMap((attachment) => [...attachment.policies.entries()])) {
        const inForce = ids.flatMap((id) => policies.get(id) ?? []);
        for (const policy of inForce) {
          if (policy.kind !== 'ValidationPolicy' || !policy.config.openApi) continue;
          if (!apis.has(policy.id))
            apis.set(policy.id, describeApi(model, policy.id, policy.config.openApi, policy.config.shadow));
          const key = JSON.stringify([
            policy.id,
            guardsOf(model, inForce, [gateway.split('/')[0]!, route.split('/')[1]!]),
          ]);
          const rule =
            rules.length > 1 ? `${describe(route)}, rule ${rules[index]!.name ?? index}` : describe(route);
          exposures.set(key, (exposures.get(key) ?? new Set<string>()).add(rule));
        }
      }
    }
  }
  for (const [key, rules] of exposures) {
    const [id, guards] = JSON.parse(key) as [string, ReturnType<typeof guardsOf>];
    const { view } = apis.get(id)!;
    view.exposures.push({
      rules: [...rules],
      auth: guards.auth,
      limits: guards.limits,
      deprecation: guards.deprecation,
    });
    view.deprecated ||= guards.deprecated;
  }
  return new Map([...apis].sort(([, a], [, b]) => a.view.title.localeCompare(b.view.title)));
}
