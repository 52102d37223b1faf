import { createServer } from 'node:http';

// Usage: delayed-backend.ts PORT BODY. It answers `?ms=N` after N milliseconds.
const [port, body] = process.argv.slice(2);

createServer({ keepAliveTimeout: 3_600_000 }, (request, response) => {
  const delayMs = Number(/[?&]ms=(\d+)/.exec(request.url ?? '')?.[1] ?? 0);
  setTimeout(() => response.setHeader('content-type', 'application/json').end(body), delayMs);
}).listen(Number(port), '127.0.0.1');
