import { dashed } from './headers.ts';

export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS' || method === 'TRACE';
}

export function isIdempotent(method: string): boolean {
  return isSafeMethod(method) || method === 'PUT' || method === 'DELETE';
}

export function expectsBody(method: string): boolean {
  return method === 'POST' || method === 'PUT' || method === 'PATCH';
}

/** Frameworks let these replace the method or the path, and so run another operation. */
export const OPERATION_OVERRIDES = [
  'x-http-method',
  'x-http-method-override',
  'x-method-override',
  'x-original-url',
  'x-rewrite-url',
];

const OVERRIDES = new Set([
  ...OPERATION_OVERRIDES,
  'x-host',
  'x-http-host-override',
  'x-original-host',
  'x-original-uri',
  'x-url-scheme',
]);

/** Whether a backend may take this header for the request's method or for a part of its URL. */
export function isMethodOverride(name: string): boolean {
  return OVERRIDES.has(dashed(name));
}
