import { gzipSync } from 'node:zlib';
import {
  CHECKED,
  check,
  checkedAlone,
  checkedTogether,
  filesAt,
  type Files,
  type ObjectLimit,
  verdict,
} from '../check.ts';
import { padded, whole } from '../client.ts';
import { configMap, guarded } from '../objects.ts';
import { type Area, times, type Trial } from '../trial.ts';
import { BINDINGS } from './bindings.ts';
import { GUARD_OBJECTS } from './guard-objects.ts';
import { TRAFFIC_OBJECTS } from './traffic-objects.ts';

const MIB = 2 ** 20;

const inline = (field: string, name: string, document: unknown) =>
  guarded('ValidationPolicy', name, {
    [field]: { inline: typeof document === 'string' ? document : JSON.stringify(document) },
  });

/** A gzip file may have many members, so a huge document is made without holding it. */
function compressed(field: string, name: string, ...parts: Buffer[]) {
  const binaryData = { a: Buffer.concat(parts).toString('base64') };
  return [
    configMap(name, { binaryData }),
    guarded('ValidationPolicy', name, { [field]: { configMapRef: { name, key: 'a' } } }),
  ];
}

const SPACES = gzipSync(Buffer.alloc(MIB, ' '));
const spaces = (size: number) => [
  ...times(Math.floor(size / MIB), () => SPACES),
  gzipSync(' '.repeat(size % MIB)),
];
const zipped = (document: object) => gzipSync(JSON.stringify(document));
const api = (more: object) => ({
  openapi: '3.1.0',
  info: { title: 'a', version: '1' },
  paths: { '/': { get: {} } },
  ...more,
});
const DOCUMENT = 'validation.md: A document';
const CONTENTS = 'validation.md: Its contents';

const SMALL_DOCUMENTS: ObjectLimit[] = [
  {
    row: DOCUMENT,
    limit: '262,144',
    what: 'an inline document',
    farSize: MIB,
    make: (size, name) => inline('jsonSchema', name, '{}'.padEnd(size)),
  },
  {
    row: CONTENTS,
    limit: '16 base paths',
    what: 'base paths',
    make: (count, name) =>
      inline('openAPI', name, api({ servers: times(count, (i) => ({ url: `/v${i}` })) })),
  },
  {
    row: CONTENTS,
    limit: '64 deep',
    what: 'nested combinations',
    at: false,
    above: /64|deep/,
    make: (depth, name) =>
      inline('jsonSchema', name, `${'{"allOf":['.repeat(depth)}{"type":"string"}${']}'.repeat(depth)}`),
  },
  {
    row: 'validation.md: A pattern',
    limit: '4,096',
    what: "a schema pattern's length",
    farSize: 200_000,
    make: (size, name) => inline('jsonSchema', name, { pattern: 'a'.repeat(size) }),
  },
];

const LARGE_DOCUMENTS: ObjectLimit[] = [
  {
    row: DOCUMENT,
    limit: '32 MiB',
    what: 'an inflated document',
    farSize: 640 * MIB,
    above: /32 MiB/,
    at: false,
    make: (size, name) => compressed('jsonSchema', name, gzipSync('{}'), ...spaces(size - 2)),
  },
  {
    row: DOCUMENT,
    limit: '16 MiB',
    what: 'a document in YAML',
    farSize: 30 * MIB,
    above: /16 MiB/,
    at: false,
    make: (size, name) => compressed('jsonSchema', name, gzipSync('type: object'), ...spaces(size - 12)),
  },
  {
    row: CONTENTS,
    limit: '10,000 operations',
    what: 'operations',
    farSize: 100_000,
    above: /10,?000/,
    at: false,
    make: (count, name) =>
      compressed(
        'openAPI',
        name,
        zipped(api({ paths: Object.fromEntries(times(count, (i) => [`/${i}`, { get: {} }])) })),
      ),
  },
  {
    row: CONTENTS,
    limit: '100,000 schemas',
    what: 'schemas',
    farSize: 300_000,
    above: /100,?000/,
    at: false,
    make: (count, name) =>
      compressed('jsonSchema', name, zipped({ prefixItems: times(count, (i) => ({ minimum: i })) })),
  },
];

const OBJECTS = [...GUARD_OBJECTS, ...TRAFFIC_OBJECTS, ...SMALL_DOCUMENTS];

export const objects: Area = {
  name: 'objects',
  trials: [
    ...checkedTogether(OBJECTS),
    ...LARGE_DOCUMENTS.map(checkedAlone),
    checkedAlone(BINDINGS),
    {
      row: 'files.md: One object',
      limit: '1.5 MiB',
      what: 'every object far above its limit, saved under a running proxy',
      at: false,
      above: /eloaded/,
      far: false,
      withinMs: 30_000,
      bystanderMs: 15_000,
      attempt(_, rig) {
        // Those that bring a Gateway would bind ports that may be another program's.
        const files = Object.values(filesAt(OBJECTS, 'far')).filter(
          (text) => !text.includes('"GatewayParameters"'),
        );
        return rig.reload('far.yaml', files).then((said) => /^(Not r|R)eloaded/m.exec(said)![0]);
      },
    },
  ],
};

function file(
  row: string,
  limit: string,
  what: string,
  above: RegExp,
  make: (size: number) => Files,
  more: Partial<Trial> = {},
): Trial {
  return {
    ...CHECKED,
    row: `files.md: ${row}`,
    limit,
    what,
    above,
    at: false,
    ...more,
    attempt: async (size, rig) => verdict(await check(rig, make(size))),
  };
}

const HEAD = 'apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\n';
const comments = (size: number) => Buffer.alloc(size, `#${' '.repeat(2 ** 16)}\n---\n`);

export const files: Area = {
  name: 'files',
  trials: [
    file(
      'Files',
      '10,000',
      'files',
      /10,?000/,
      (count) => Object.fromEntries(times(count, (i) => [`${i}.yaml`, '#\n'])),
      { far: false },
    ),
    file('Files', '32 MiB', 'one file', /32 MiB/, (size) => ({ 'a.yaml': comments(size) }), {
      farSize: 320 * MIB,
    }),
    file(
      'Files',
      '128 MiB',
      'all files',
      /128 MiB/,
      (size) => {
        const part = comments(16 * MIB);
        return Object.fromEntries(times(Math.ceil(size / part.length), (i) => [`${i}.yaml`, part]));
      },
      { farSize: 400 * MIB },
    ),
    file(
      'One document',
      '8 MiB',
      'one document',
      /8 MiB/,
      (size) => ({ 'a.yaml': whole(padded(`${HEAD}data: {a: `, size, '}\n')) }),
      { farSize: 30 * MIB },
    ),
    file(
      'One object',
      '1.5 MiB',
      'one object',
      /1.5 MiB/,
      (size) => ({ 'a.yaml': whole(padded(`${HEAD}data: {a: `, size, '}\n')) }),
      { farSize: 7 * MIB },
    ),
    file(
      'The data of one',
      '1 MiB',
      "a ConfigMap's data",
      /1 MiB|1.5 MiB/,
      (size) => ({ 'a.yaml': `${HEAD}data: {a: ${'a'.repeat(size)}}\n` }),
      { far: false },
    ),
    file('Nesting', '100', 'nesting in a file', /nest|deep/, (depth) => ({
      'a.yaml': `${HEAD}data: ${'['.repeat(depth)}${']'.repeat(depth)}\n`,
    })),
    file('Growth of a document', '50', 'growth through aliases', /alias/, (growth) => ({
      'a.yaml': `${HEAD}a: &a [${times(20_000, () => 'a').join()}]\nb: [${times(Math.ceil(growth * 2.2), () => '*a').join()}]\n`,
    })),
    {
      ...CHECKED,
      row: 'files.md: Schema faults',
      limit: '20',
      what: 'faults reported',
      at: /^20$/,
      above: /^2[01]$/,
      attempt: async (count, rig) =>
        String((await check(rig, { 'a.yaml': HEAD + times(count, (i) => `x${i}: 1\n`).join('') })).length),
    },
  ],
};
