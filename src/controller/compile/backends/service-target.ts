import type { ObjectKey } from '../../objects.ts';
import type { Context } from '../context.ts';
import type { Problem } from '../contract.ts';
import { problem, quote } from '../problems.ts';
import { describe } from '../store.ts';

/** Says so if the Service that a policy targets, or the port that it names there, does not exist. */
export function missingServiceTarget(
  store: Context['store'],
  { field, service, sectionName }: { field: string; service: ObjectKey; sectionName?: string },
): Problem | undefined {
  const found = store.all('Service').get(service);
  if (!found) {
    const message = `${describe(service)} does not exist; create it or correct the name`;
    return problem('TargetNotFound', field, message);
  }
  if (sectionName === undefined || found.spec.ports?.some(({ name }) => name === sectionName))
    return undefined;
  const message = `${describe(service)} has no port named ${quote(sectionName)}; correct the name`;
  return problem('TargetNotFound', `${field}.sectionName`, message);
}
