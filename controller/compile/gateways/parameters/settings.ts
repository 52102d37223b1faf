import { quantityBytes } from '../../../../crds/fields/units.ts';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import type { Limits, Settings, Timeouts } from '../../../../common/config/settings.ts';
import { boundedMs, checkRanges, invalid } from './layer.ts';

const LOG_LEVELS = { Debug: 'debug', Info: 'info', Warn: 'warn', Error: 'error' } as const;
const TIMEOUTS = [
  'requestHead',
  'clientIdle',
  'streamIdle',
  'tunnelIdle',
  'udpIdle',
  'connect',
  'backendIdle',
] as const;

/** Everything but Redis and tracing, which are not merged. */
export function layOverSettings(base: Settings, spec: GatewayParametersSpec): Settings {
  // A Gateway cannot reveal what its class hides.
  const redact = [...new Set([...(base.redact ?? []), ...(spec.logs?.redact ?? [])])];
  return {
    trustedProxies: checkRanges(spec.trustedProxies ?? base.trustedProxies, 'spec.trustedProxies'),
    proxyProtocol: spec.proxyProtocol ?? base.proxyProtocol,
    limits: layOverLimits(base.limits, spec.limits),
    timeouts: layOverTimeouts(base.timeouts, spec.timeouts),
    accessLog: spec.logs?.access ?? base.accessLog,
    logLevel: spec.logs?.level ? LOG_LEVELS[spec.logs.level] : base.logLevel,
    ...(redact.length > 0 && { redact }),
  };
}

function layOverLimits(base: Limits, own: GatewayParametersSpec['limits'] = {}): Limits {
  const headBytes = quantityBytes(own.maxHeadSize ?? base.headBytes);
  if (headBytes < 4 * 1024 || headBytes > 1024 * 1024) {
    throw invalid('spec.limits.maxHeadSize', 'use from 4Ki to 1Mi');
  }
  return {
    ...base,
    headBytes,
    requestBodyBytes: quantityBytes(own.maxRequestBodySize ?? base.requestBodyBytes),
    cacheBytes: quantityBytes(own.maxCacheSize ?? base.cacheBytes),
    connections: own.maxConnections ?? base.connections,
    http2Streams: own.maxHTTP2Streams ?? base.http2Streams,
  };
}

function layOverTimeouts(base: Timeouts, own: GatewayParametersSpec['timeouts'] = {}): Timeouts {
  const timeouts = { ...base };
  for (const name of TIMEOUTS) {
    const text = own[name];
    if (text !== undefined) timeouts[`${name}Ms`] = boundedMs(text, `spec.timeouts.${name}`);
  }
  return timeouts;
}
