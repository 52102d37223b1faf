import { audience, issuer, limitPerMinute, userCount } from './tokens.ts';

function filter(name: string, type: string, config: object): object {
  return {
    name,
    typed_config: { '@type': `type.googleapis.com/envoy.extensions.filters.${type}`, ...config },
  };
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

/** Envoy with its statistics and request IDs off. With `jwks`, it checks tokens and limits each user. */
export function envoyConfig(port: number, backendPort: number, jwks?: string): object {
  const route = { match: { prefix: '/orders' }, route: { cluster: 'orders', timeout: '0s' } };
  const manager = filter('http', 'network.http_connection_manager.v3.HttpConnectionManager', {
    stat_prefix: 'bench',
    generate_request_id: false,
    use_remote_address: true,
    route_config: { virtual_hosts: [{ name: 'all', domains: ['*'], routes: [route] }] },
    http_filters: [
      ...(jwks ? guards(jwks) : []),
      filter('envoy.filters.http.router', 'http.router.v3.Router', {
        dynamic_stats: false,
        suppress_envoy_headers: true,
      }),
    ],
  });
  const endpoints = [{ lb_endpoints: [{ endpoint: { address: loopback(backendPort) } }] }];
  return {
    stats_config: { stats_matcher: { reject_all: true } },
    static_resources: {
      listeners: [{ address: loopback(port), filter_chains: [{ filters: [manager] }] }],
      clusters: [{ name: 'orders', load_assignment: { cluster_name: 'orders', endpoints } }],
    },
  };
}
