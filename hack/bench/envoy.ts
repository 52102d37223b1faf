import type { Certificate } from './certificate.ts';
import { audience, issuer, limitPerMinute, userCount } from './tokens.ts';

export interface EnvoySetup {
  backendPort: number;
  prefix: string;
  /** Present: check tokens and limit each user. */
  jwks?: string;
  certificate?: Certificate;
  /** The backend speaks HTTP/2. */
  grpc?: boolean;
}

// Neither a buffer nor a window ever fills with the benchmark's largest body.
const buffers = { per_connection_buffer_limit_bytes: 2 ** 21 };
const http2_protocol_options = {
  initial_stream_window_size: 2 ** 21,
  initial_connection_window_size: 2 ** 24,
};

function extension(type: string, config: object): object {
  return { '@type': `type.googleapis.com/envoy.extensions.${type}`, ...config };
}

function filter(name: string, type: string, config: object): object {
  return { name, typed_config: extension(`filters.${type}`, config) };
}

function loopback(port: number): object {
  return { socket_address: { address: '127.0.0.1', port_value: port } };
}

function guards(jwks: string): object[] {
  const bucket = { max_tokens: limitPerMinute, tokens_per_fill: limitPerMinute, fill_interval: '60s' };
  const always = { default_value: { numerator: 100 } };
  const subject = { key: 'envoy.filters.http.jwt_authn', path: [{ key: 'claims' }, { key: 'sub' }] };
  return [
    filter('envoy.filters.http.jwt_authn', 'http.jwt_authn.v3.JwtAuthentication', {
      providers: {
        users: {
          issuer,
          audiences: [audience],
          local_jwks: { inline_string: jwks },
          payload_in_metadata: 'claims',
          jwt_cache_config: { jwt_cache_size: 10 * userCount },
        },
      },
      rules: [{ match: { prefix: '/' }, requires: { provider_name: 'users' } }],
    }),
    filter('envoy.filters.http.local_ratelimit', 'http.local_ratelimit.v3.LocalRateLimit', {
      stat_prefix: 'limit',
      filter_enabled: always,
      filter_enforced: always,
      enable_x_ratelimit_headers: 'DRAFT_VERSION_03',
      // A shared bucket is required. It is never drawn on, and its size tells it from a user's.
      token_bucket: { ...bucket, max_tokens: 1, tokens_per_fill: 1 },
      always_consume_default_token_bucket: false,
      rate_limits: [{ actions: [{ metadata: { descriptor_key: 'user', metadata_key: subject } }] }],
      descriptors: [{ entries: [{ key: 'user' }], token_bucket: bucket }],
      max_dynamic_descriptors: 10 * userCount,
    }),
  ];
}

function tlsSocket({ certificateFile, keyFile }: Certificate): object {
  const pair = { certificate_chain: { filename: certificateFile }, private_key: { filename: keyFile } };
  return {
    name: 'tls',
    typed_config: extension('transport_sockets.tls.v3.DownstreamTlsContext', {
      common_tls_context: { tls_certificates: [pair], alpn_protocols: ['h2', 'http/1.1'] },
    }),
  };
}

function cluster({ backendPort, grpc }: EnvoySetup): object {
  const endpoints = [{ lb_endpoints: [{ endpoint: { address: loopback(backendPort) } }] }];
  const options = 'upstreams.http.v3.HttpProtocolOptions';
  const http2 = extension(options, { explicit_http_config: { http2_protocol_options } });
  return {
    name: 'orders',
    load_assignment: { cluster_name: 'orders', endpoints },
    typed_extension_protocol_options: grpc ? { [`envoy.extensions.${options}`]: http2 } : undefined,
    ...buffers,
  };
}

/** Envoy with its statistics and request IDs off. */
export function envoyConfig(port: number, setup: EnvoySetup): object {
  const { prefix, jwks, certificate } = setup;
  const route = { match: { prefix }, route: { cluster: 'orders', timeout: '0s' } };
  const manager = filter('http', 'network.http_connection_manager.v3.HttpConnectionManager', {
    stat_prefix: 'bench',
    generate_request_id: false,
    use_remote_address: true,
    delayed_close_timeout: '0s',
    http2_protocol_options,
    route_config: { virtual_hosts: [{ name: 'all', domains: ['*'], routes: [route] }] },
    http_filters: [
      ...(jwks ? guards(jwks) : []),
      filter('envoy.filters.http.router', 'http.router.v3.Router', {
        dynamic_stats: false,
        suppress_envoy_headers: true,
      }),
    ],
  });
  const chain = { filters: [manager], transport_socket: certificate && tlsSocket(certificate) };
  return {
    stats_config: { stats_matcher: { reject_all: true } },
    static_resources: {
      listeners: [{ address: loopback(port), filter_chains: [chain], ...buffers }],
      clusters: [cluster(setup)],
    },
  };
}
