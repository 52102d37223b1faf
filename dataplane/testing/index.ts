export * from './certificates.ts';
export * from './gateway.ts';
export * from './metrics.ts';
export * from './net.ts';
export * from './resources.ts';
