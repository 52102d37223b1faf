import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import { isLocalOnly } from '../../../../common/net/address.ts';
import { parseRedisUrl, type RedisTarget } from '../../../../common/net/redis-url.ts';
import type { RedisSettings, TracingSettings } from '../../../../common/config/settings.ts';
import {
  compileRemote,
  ownHeader,
  secretText,
  secretToken,
  serviceUri,
  type Inputs,
} from '../../core/fields.ts';
import { invalid } from './layer.ts';

export function compileRedis(
  spec: NonNullable<GatewayParametersSpec['redis']>,
  inputs: Inputs,
): RedisSettings {
  const { references, options } = inputs;
  const field = spec.urlSecretRef ? 'spec.redis.urlSecretRef' : 'spec.redis.url';
  const url = spec.urlSecretRef ? secretText(spec.urlSecretRef, field, references) : (spec.url ?? '');
  const target = redisTarget(url, field);
  if (options.inCluster && target.nodes.some(({ host }) => isLocalOnly(host))) {
    throw invalid(field, 'a loopback or link-local address is not allowed in a cluster; name a Service');
  }
  if (spec.caCertificateRef && !target.tls) {
    throw invalid('spec.redis.caCertificateRef', 'this needs TLS: start the URL with rediss');
  }
  const { timeoutMs, caCertificates } = compileRemote(spec, 'spec.redis', inputs);
  const { passwordSecretRef } = spec;
  return {
    url,
    ...(passwordSecretRef && {
      password: secretText(passwordSecretRef, 'spec.redis.passwordSecretRef', references),
    }),
    ...(caCertificates && { caCertificates }),
    ...(spec.timeout && { timeoutMs }),
  };
}

function redisTarget(url: string, field: string): RedisTarget {
  try {
    return parseRedisUrl(url);
  } catch (error) {
    throw invalid(field, (error as Error).message);
  }
}

export function compileTracing(
  spec: NonNullable<GatewayParametersSpec['tracing']>,
  inputs: Inputs,
): TracingSettings {
  const headers = (spec.headers ?? []).map(({ name, value = '', secretRef }, index) => {
    const field = `spec.tracing.headers[${index}]`;
    if (!/^[ -~]*$/.test(value)) throw invalid(`${field}.value`, 'write one line of printable ASCII');
    const text = secretRef ? secretToken(secretRef, `${field}.secretRef`, inputs.references) : value;
    return [ownHeader(name, `${field}.name`), text] as const;
  });
  return {
    endpoint: serviceUri(spec.endpoint, 'spec.tracing.endpoint', inputs),
    sampleRatio: (spec.samplePercent ?? 100) / 100,
    serviceName: spec.serviceName ?? 'sluice',
    ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
  };
}
