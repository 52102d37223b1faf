// Plays every team's backend for `sluice run`: it answers each request with a description of it.
import { createServer } from 'node:http';

const port = Number(process.argv[2] ?? 3000);
createServer(({ url: path, method, headers }, reply) => {
  reply.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ path, method, headers }));
}).listen(port, '127.0.0.1', () => console.log(`echo is on port ${port}`));
