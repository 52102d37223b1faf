/** Importing `node:http` as an ES module reads its WebSocket getter, which loads a 3 MB copy of undici. */
export const nodeHttp = process.getBuiltinModule('node:http');
