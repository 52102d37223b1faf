// The shop's backends. They know nothing of keys, plans or masks: the gateway names the caller in X-User-ID.
// `node services.mjs` serves them all, and `node services.mjs orders=3003` serves one.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

const PRODUCTS = [
  { sku: 'TEA-1', name: 'Sencha', cents: 950 },
  { sku: 'POT-2', name: 'Iron teapot', cents: 4200 },
];

const orders = (release) => ({
  'GET /orders': ({ user }) => [
    200,
    { release, orders: [{ id: 1001, buyer: user, sku: 'TEA-1', quantity: 2, card: '4111111111111111' }] },
  ],
  'POST /orders': ({ user, body }) => [201, { release, id: 1002, buyer: user, ...body }],
});

const SERVICES = {
  catalog: {
    'GET /products': () => [200, { products: PRODUCTS, readAt: new Date() }],
    'GET /offers': () => [200, [{ sku: 'POT-2', percentOff: 10 }]],
  },
  accounts: {
    'GET /account': ({ user }) => [200, { name: user, region: 'eu', riskScore: 12 }],
  },
  orders: orders('v1'),
  'orders-v2': orders('v2'),
};

async function answer(routes, request) {
  const handle = routes[`${request.method} ${request.url.split('?')[0]}`];
  if (!handle) return [404, { error: 'not found' }];
  const body = request.method === 'POST' ? await json(request) : undefined;
  return handle({ user: request.headers['x-user-id'], body });
}

const named = process.argv.slice(2);
const wanted = named.length > 0 ? named : ['catalog=3001', 'accounts=3002', 'orders=3003', 'orders-v2=3004'];
for (const [name, port] of wanted.map((each) => each.split('='))) {
  createServer(async (request, reply) => {
    const [status, body] = await answer(SERVICES[name], request).catch(() => [400, { error: 'bad request' }]);
    reply.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  }).listen(Number(port), process.env.LISTEN_ON ?? '127.0.0.1', () =>
    console.log(`${name} is on port ${port}`),
  );
}
