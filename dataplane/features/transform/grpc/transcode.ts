import {
  createFileRegistry,
  type DescMethod,
  fromBinary,
  type JsonObject,
  type Registry,
  toJson,
} from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import type { GrpcBinding, GrpcTranscodingConfig } from '../../../../common/config/transform.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { firstHeader, removeHeadersWhere } from '../../../http/headers.ts';
import { Subrequest } from '../../../http/subrequest.ts';
import type { Handler, RuleSteps } from '../../../http/feature.ts';
import { call, guarded, type TransformContext } from '../call.ts';
import { matchTemplate, templateValues } from '../path-template.ts';
import { notFound, refusal, unreadableReply } from '../problems.ts';
import { translatedRequest } from '../representation.ts';
import { readRequestJson } from '../request-json.ts';
import { methodNotAllowed } from '../../../http/problems.ts';
import { frame } from './frames.ts';
import { type Decoder, streamedReply, unaryReply } from './replies.ts';
import { encodeRequest } from './request-message.ts';

interface Route extends GrpcBinding {
  descriptor: DescMethod;
  decode: Decoder;
}

export function transcodingSteps(config: GrpcTranscodingConfig, context: TransformContext): RuleSteps {
  const registry = createFileRegistry(
    fromBinary(FileDescriptorSetSchema, Buffer.from(config.descriptorSet, 'base64')),
  );
  const readOptions = { registry, ignoreUnknownFields: config.ignoreUnknownFields };
  const routes = config.bindings.map((binding): Route => {
    const descriptor = registry
      .getService(binding.service)!
      .methods.find(({ name }) => name === binding.rpc)!;
    return { ...binding, descriptor, decode: decoderOf(descriptor, binding.responseBody, registry, config) };
  });

  async function transcode(exchange: Exchange, next: Handler): Promise<void> {
    const { route, segments } = findRoute(routes, exchange);
    const { input, methodKind } = route.descriptor;
    if (methodKind !== 'unary' && methodKind !== 'server_streaming') {
      throw refusal(501, 'not_implemented', 'A method that takes a stream cannot be called over REST.');
    }
    const parts = {
      bodyField: route.body,
      body: (await readRequestJson(exchange, context.maxBodyBytes))?.value,
      search: exchange.search,
      pathValues: templateValues(route.template, segments),
    };
    const body = frame(encodeRequest(input, parts, readOptions));
    const headers = translatedRequest(exchange, 'application/grpc', 'application/grpc');
    removeHeadersWhere(headers, (name) => name.startsWith('grpc-') && name !== 'grpc-timeout');
    headers.push('grpc-accept-encoding', 'identity');
    const options = {
      method: 'POST',
      path: `/${route.service}/${route.rpc}`,
      search: '',
      headers,
      body,
      http2: true,
    };
    call(exchange, options, next, context, (head) => {
      if (head.status !== 200 || !firstHeader(head.headers, 'content-type')?.startsWith('application/grpc')) {
        throw unreadableReply('is not gRPC');
      }
      return (methodKind === 'unary' ? unaryReply : streamedReply)(head, route.decode, context);
    });
  }

  return {
    translate(next) {
      const handle = guarded(context, (exchange) => transcode(exchange, next));
      // Only the gRPC-Web layer sends a subrequest that is gRPC already.
      return (exchange) => (exchange instanceof Subrequest && exchange.http2 ? next : handle)(exchange);
    },
  };
}

function findRoute(routes: Route[], { method, path }: Exchange): { route: Route; segments: string[] } {
  const allowed = new Set<string>();
  let verb = '';
  for (const route of routes) {
    // Once a path's `:verb` is known as one, it is no part of a variable, whatever the method.
    if (verb !== '' && route.template.verb !== verb) continue;
    const segments = matchTemplate(route.template, path);
    if (segments === undefined) continue;
    const fits =
      route.method === method || route.method === '*' || (route.method === 'GET' && method === 'HEAD');
    if (fits) return { route, segments };
    verb = route.template.verb;
    allowed.add(route.method);
  }
  throw allowed.size > 0 ? methodNotAllowed(allowed) : notFound();
}

function decoderOf(
  { output }: DescMethod,
  responseBody: string,
  registry: Registry,
  config: GrpcTranscodingConfig,
): Decoder {
  const options = {
    registry,
    useProtoFieldName: config.useProtoNames,
    alwaysEmitImplicit: config.emitDefaults,
  };
  const field = output.fields.find(({ name }) => name === responseBody);
  const key = config.useProtoNames ? field?.name : field?.jsonName;
  return (bytes) => {
    try {
      const message = fromBinary(output, bytes);
      const json = toJson(output, message, options);
      if (key === undefined) return JSON.stringify(json);
      const part =
        (json as JsonObject)[key] ??
        (toJson(output, message, { ...options, alwaysEmitImplicit: true }) as JsonObject)[key];
      return JSON.stringify(part ?? null);
    } catch {
      throw unreadableReply('does not fit the descriptor set');
    }
  };
}
