import { hostname } from 'node:os';
import { trace, type Tracer } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { core, NodeSDK, resources } from '@opentelemetry/sdk-node';
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  type SpanExporter,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace';
import type { Logger } from 'pino';
import { isLocalOnly } from '../../common/net/address.ts';
import type { TracingSettings } from '../../common/config/settings.ts';
import { guardedLookup } from '../../common/net/guarded-lookup.ts';
import { authoritiesOf, trusting } from '../../common/net/trust.ts';
import { createEgress } from '../../common/ops/egress.ts';
import { outageLog } from '../../common/ops/log.ts';
import { egressAgent } from './egress-agent.ts';

const MAX_QUEUED_SPANS = 4096;
const EXPORT_INTERVAL_MS = 1000;
const EXPORT_TIMEOUT_MS = 5000;
const MAX_ATTRIBUTE_LENGTH = 1024;
const WARNING_INTERVAL_MS = 30_000;

export interface TracingContext {
  gateway: string;
  log: Logger;
  inCluster: boolean;
}

/** An SDK for one Gateway, with traces only. */
export function startSdk(
  settings: TracingSettings,
  context: TracingContext,
): { tracer: Tracer; close: () => Promise<void> } {
  const processor = new BatchSpanProcessor({
    exporter: createExporter(settings, context),
    maxQueueSize: MAX_QUEUED_SPANS,
    scheduledDelayMillis: EXPORT_INTERVAL_MS,
    // Never reached: the exporter gives up first.
    exportTimeoutMillis: 2 * EXPORT_TIMEOUT_MS,
  });
  const sdk = new NodeSDK({
    resource: resources.defaultResource().merge(
      resources.resourceFromAttributes({
        'service.name': settings.serviceName,
        'service.instance.id': hostname(),
        'sluice.gateway': context.gateway,
      }),
    ),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(settings.sampleRatio) }),
    spanProcessors: [processor],
    spanLimits: { attributeValueLengthLimit: MAX_ATTRIBUTE_LENGTH },
    // Left unset, these export to localhost, record the command line and hook every async call.
    metricReaders: [],
    logRecordProcessors: [],
    autoDetectResources: false,
    // The SDK takes null for none, which its type leaves out.
    contextManager: null as never,
    textMapPropagator: null,
  });
  sdk.start();
  const tracer = trace.getTracer('sluice');
  // The SDK hands over its provider only as a global, and the next Gateway or edit needs that slot.
  trace.disable();
  // The exporter has logged why the last spans were lost.
  return { tracer, close: () => sdk.shutdown().catch(() => {}) };
}

function createExporter(
  { endpoint, headers, extraCaCertificates, egressProxy }: TracingSettings,
  { log, inCluster }: TracingContext,
): SpanExporter {
  if (inCluster && isLocalOnly(new URL(endpoint).hostname)) {
    throw new Error(
      'The tracing endpoint is a loopback or link-local address, which is not allowed in a cluster',
    );
  }
  const options = {
    keepAlive: true,
    ...(extraCaCertificates && trusting(authoritiesOf(undefined, extraCaCertificates))),
    ...(inCluster && { lookup: guardedLookup }),
  };
  const egress = egressProxy && createEgress(egressProxy, inCluster, EXPORT_TIMEOUT_MS);
  const exporter = new OTLPTraceExporter({
    url: endpoint,
    headers,
    timeoutMillis: EXPORT_TIMEOUT_MS,
    httpAgentOptions: egress ? (protocol) => egressAgent(protocol, options, egress) : options,
  });
  const logOutage = outageLog(log, 'spans could not be exported, and are dropped', WARNING_INTERVAL_MS);
  return {
    export(spans, done) {
      // The processor loses track of its exports when one fails, and then runs ever more of them at once.
      const finish = (): void => done({ code: core.ExportResultCode.SUCCESS });
      const deadline = setTimeout(finish, EXPORT_TIMEOUT_MS);
      exporter.export(spans, (result) => {
        if (result.error !== undefined) logOutage(result.error);
        clearTimeout(deadline);
        finish();
      });
    },
    shutdown: () => exporter.shutdown(),
  };
}
