export { startRedis, type RedisServer } from './redis-server.ts';
