import type { Tuning } from '../../http/handling.ts';
import { dashed } from '../../http/headers.ts';
import type { HeaderEdit } from './headers.ts';
import type { LogField } from './log-fields.ts';
import type { Policy } from './policy.ts';

type Sections = Policy['sections'];

interface Edits {
  all: HeaderEdit[];
  beforeFilters: HeaderEdit[];
  afterFilters: HeaderEdit[];
  /** Those of `all`, with `-` for `_`. */
  names: Set<string>;
}

/** What the policies that apply to a request amount to. */
export interface Plan {
  sections: Sections;
  /** The id of the policy that each section comes from. */
  sources: Partial<Record<keyof Sections, string>>;
  request: Edits;
  response: Edits;
  /** A reply's headers depend on the caller. */
  personal: boolean;
  computesReply: boolean;
  tuning: Tuning | undefined;
  logFields: LogField[];
}

function firstOfEachName<Item extends { name: string }>(items: Item[]): Item[] {
  return items.filter(({ name }, index) => items.findIndex((item) => item.name === name) === index);
}

function editsOf(edits: HeaderEdit[]): Edits {
  // Many backends read `_` as `-`, so a weaker policy cannot slip its value in under that spelling.
  const strongest = (name: string): HeaderEdit => edits.find((edit) => dashed(edit.name) === dashed(name))!;
  const all = firstOfEachName(edits).filter(({ name, policy }) => strongest(name).policy === policy);
  return {
    all,
    beforeFilters: all.filter(({ enforced }) => !enforced),
    afterFilters: all.filter(({ enforced }) => enforced),
    names: new Set(all.map(({ name }) => dashed(name))),
  };
}

/** `policies` are least specific first. */
export function mergePolicies(policies: readonly Policy[]): Plan {
  const strongestFirst = [
    ...policies.filter(({ enforced }) => enforced),
    ...policies.filter(({ enforced }) => !enforced).reverse(),
  ];
  const sections: Sections = {};
  const sources: Plan['sources'] = {};
  for (const { id, sections: own } of strongestFirst) {
    for (const name of Object.keys(own) as (keyof Sections)[]) {
      if (own[name] === undefined || name in sections) continue;
      Object.assign(sections, { [name]: own[name] });
      sources[name] = id;
    }
  }
  const { connectMs, streamIdleMs, tunnelIdleMs, retry } = sections;
  const tuning = { connectMs, streamIdleMs, tunnelIdleMs, retry };
  const response = editsOf(strongestFirst.flatMap(({ responseHeaders }) => responseHeaders));
  return {
    sections,
    sources,
    request: editsOf(strongestFirst.flatMap(({ requestHeaders }) => requestHeaders)),
    response,
    personal: response.all.some(({ personal }) => personal),
    computesReply: response.all.some(({ compute }) => compute !== undefined),
    tuning: Object.values(tuning).some((value) => value !== undefined) ? tuning : undefined,
    logFields: firstOfEachName(strongestFirst.flatMap(({ logFields }) => logFields)),
  };
}
