import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';
import { quantityBytes } from '../../../crds/fields/units.ts';
import type {
  CompressionConfig,
  TransformPolicyConfig,
  XmlConfig,
} from '../../../common/config/transform.ts';
import { sizeUpTo } from '../../compile/core/fields.ts';
import type { References } from '../../compile/core/contract.ts';
import { compileDeprecation } from './deprecation.ts';
import { backendPath } from './fields.ts';
import { compileGraphqlOperation } from './graphql.ts';
import { compileGrpcTranscoding } from './grpc.ts';
import { compileJsonEdits } from './json-edits.ts';
import { compilePathRegex } from './path-regex.ts';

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
