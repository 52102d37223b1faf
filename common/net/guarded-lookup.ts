import { lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { isLocalOnly } from './address.ts';

/** One local answer spoils the rest: which one a connection would use is not ours to choose. */
export function localAnswerError(
  hostname: string,
  answers: readonly { address: string }[],
): Error | undefined {
  if (!answers.some(({ address }) => isLocalOnly(address))) return undefined;
  return new Error(
    `${hostname} resolves to a loopback or link-local address, which is not allowed in a cluster`,
  );
}

/** `net` calls a lookup function for names only: check a literal address with `isLocalOnly`. */
export const guardedLookup: LookupFunction = (hostname, options, done) => {
  lookup(hostname, { ...options, all: true }, (failure, answers) => {
    const error = failure ?? localAnswerError(hostname, answers);
    if (error) done(error, '');
    else if (options.all) done(null, answers);
    else done(null, answers[0]!.address, answers[0]!.family);
  });
};
