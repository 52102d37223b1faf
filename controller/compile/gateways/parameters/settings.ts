import { quantityBytes } from '../../../../crds/fields/units.ts';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import type { Limits, Settings, Timeouts, TlsSettings } from '../../../../common/config/settings.ts';
import { isWritableHeader } from '../../core/fields.ts';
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
  const optional =
    spec.proxyProtocolOptional ?? (spec.proxyProtocol === undefined && base.proxyProtocolOptional);
  const clientAddress = spec.clientAddress ? compileClientAddress(spec.clientAddress) : base.clientAddress;
  const tls = layOverTls(base.tls, spec.tls);
  return {
    trustedProxies: checkRanges(spec.trustedProxies ?? base.trustedProxies, 'spec.trustedProxies'),
    proxyProtocol: spec.proxyProtocol ?? base.proxyProtocol,
    ...(optional && { proxyProtocolOptional: true }),
    ...(clientAddress && { clientAddress }),
    ...(tls && { tls }),
    ...((spec.backendRouting ?? base.backendRouting) === 'Service' && { backendRouting: 'Service' }),
    ...((spec.backendHost ?? base.backendHost) === 'Client' && { backendHost: 'Client' }),
    limits: layOverLimits(base.limits, spec.limits),
    timeouts: layOverTimeouts(base.timeouts, spec.timeouts),
    accessLog: spec.logs?.access ?? base.accessLog,
    logLevel: spec.logs?.level ? LOG_LEVELS[spec.logs.level] : base.logLevel,
    ...(redact.length > 0 && { redact }),
  };
}

function compileClientAddress({
  hops,
  header,
}: NonNullable<GatewayParametersSpec['clientAddress']>): Settings['clientAddress'] {
  if (header === undefined) return { hops };
  const name = header.toLowerCase();
  if (name === 'x-forwarded-for') return { hops: 1 };
  if (name === 'forwarded' || !isWritableHeader(name))
    throw invalid('spec.clientAddress.header', 'name a header that holds only an address, such as X-Real-IP');
  return { header: name };
}

/** It only narrows, and never fails: a Gateway that was refused would keep its older, wider settings. */
function layOverTls(base: TlsSettings = {}, own: GatewayParametersSpec['tls'] = {}): TlsSettings | undefined {
  const minVersion = own.minVersion === '1.3' ? 'TLSv1.3' : base.minVersion;
  const ciphers =
    base.ciphers && own.ciphers ? narrowed(base.ciphers, own.ciphers) : (own.ciphers ?? base.ciphers);
  return minVersion || ciphers
    ? { ...(minVersion && { minVersion }), ...(ciphers && { ciphers }) }
    : undefined;
}

function narrowed(wide: string[], own: string[]): string[] {
  const isModern = (name: string): boolean => name.startsWith('TLS_');
  // A list with no suite of TLS 1.3 allows them all.
  const kept = own.filter((name) => wide.includes(name) || (isModern(name) && !wide.some(isModern)));
  if (kept.length === 0) return wide;
  return kept.some(isModern) ? kept : [...kept, ...wide.filter(isModern)];
}

/** Whether all the layers together say whom to believe. */
export function checkTrust({ trustedProxies, clientAddress, proxyProtocolOptional }: Settings): void {
  if (trustedProxies.length > 0 || !(clientAddress ?? proxyProtocolOptional)) return;
  const field = clientAddress ? 'spec.clientAddress' : 'spec.proxyProtocolOptional';
  throw invalid(
    field,
    "only trusted proxies are believed; list your load balancer's ranges in trustedProxies",
  );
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
