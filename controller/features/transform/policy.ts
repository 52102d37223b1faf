import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';
import { quantityBytes } from '../../../crds/fields/units.ts';
import type {
  CompressionConfig,
  DeprecationConfig,
  TransformPolicyConfig,
  XmlConfig,
} from '../../../common/config/transform.ts';
import { calendarTime, sizeUpTo } from '../../compile/core/fields.ts';
import type { References } from '../../compile/core/contract.ts';
import { backendPath } from './fields.ts';
import { compileGraphqlOperation } from './graphql.ts';
import { compileGrpcTranscoding } from './grpc.ts';
import { compileJsonEdits } from './json-edits.ts';
import { compilePathRegex } from './path-regex.ts';
import { invalid } from '../../compile/core/problems.ts';

const CODINGS = { Zstd: 'zstd', Brotli: 'br', Gzip: 'gzip' } as const;
const COMPRESSIBLE = [
  'text/*',
  'application/json',
  'application/*+json',
  'application/xml',
  'application/*+xml',
  'application/javascript',
  'application/wasm',
  'image/svg+xml',
];

export function compileTransformPolicy(
  spec: TransformPolicySpec,
  references: References,
): TransformPolicyConfig {
  return {
    maxBodyBytes: sizeUpTo(spec.maxBodySize ?? '1Mi', '32Mi', 'spec.maxBodySize'),
    request: spec.request && compileJsonEdits(spec.request.json, 'spec.request.json'),
    response: spec.response && compileJsonEdits(spec.response.json, 'spec.response.json'),
    grpcTranscoding: spec.grpcTranscoding && compileGrpcTranscoding(spec.grpcTranscoding, references),
    grpcWeb: spec.grpcWeb !== undefined,
    xml: spec.xml && compileXml(spec.xml),
    graphQL: spec.graphQL && compileGraphqlOperation(spec.graphQL, references),
    compression: spec.compression && compileCompression(spec.compression),
    pathRegex: spec.pathRegex && compilePathRegex(spec.pathRegex),
    deprecation: spec.deprecation && compileDeprecation(spec.deprecation),
  };
}

function compileXml(spec: NonNullable<TransformPolicySpec['xml']>): XmlConfig {
  const { root, namespace, unqualified = false, arrays = [], soap } = spec;
  return {
    root,
    namespace,
    unqualified,
    arrays,
    soap: soap && {
      version: soap.version ?? '1.1',
      action: soap.action,
      path: soap.path && backendPath(soap.path, 'spec.xml.soap.path'),
    },
  };
}

function compileCompression(spec: NonNullable<TransformPolicySpec['compression']>): CompressionConfig {
  const { algorithms, minSize = '1Ki', contentTypes = COMPRESSIBLE } = spec;
  const codings = algorithms?.map((name) => CODINGS[name]) ?? Object.values(CODINGS);
  return { codings, minBytes: quantityBytes(minSize), contentTypes };
}

const FIELD = 'spec.deprecation';

function instant(text: string | undefined, name: string): number | undefined {
  return text === undefined ? undefined : calendarTime(text, `${FIELD}.${name}`);
}

function compileDeprecation(spec: NonNullable<TransformPolicySpec['deprecation']>): DeprecationConfig {
  const since = instant(spec.since, 'since');
  const sunset = instant(spec.sunset, 'sunset');
  if (since !== undefined && sunset !== undefined && sunset < since) {
    throw invalid(`${FIELD}.sunset`, 'The sunset is before the deprecation. Write a later time');
  }
  if (spec.goneAfterSunset && sunset === undefined) {
    throw invalid(`${FIELD}.goneAfterSunset`, 'There is no sunset. Set one');
  }
  const headers: string[] = [];
  if (since !== undefined) headers.push('deprecation', `@${since / 1000}`);
  if (sunset !== undefined) headers.push('sunset', new Date(sunset).toUTCString());
  if (spec.link)
    headers.push('link', `<${spec.link}>; rel="${since === undefined ? 'sunset' : 'deprecation'}"`);
  if (spec.successor) headers.push('link', `<${spec.successor}>; rel="successor-version"`);
  return { headers, goneAt: spec.goneAfterSunset ? sunset : undefined };
}
