import { dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import { LIMITS } from '../../../controller/sources/files/limits.ts';
import { type FieldPath, formatPath, UnreadableError } from '../../../controller/sources/files/problem.ts';
import { splitDocuments } from '../../../controller/sources/files/split.ts';
import { parseYaml } from '../../../controller/sources/files/yaml.ts';
import { InputError } from '../input-error.ts';
import { readText } from '../inventory/files.ts';
import { identitySchema, requestSchema } from '../dry-run/request.ts';
import { hasSurplusCases } from './surplus.ts';

const MAX_CASES = 10_000;
const TOO_MANY_CASES = 'a RequestTest holds at most 10,000 cases; divide them among several';

const text = z.union([z.string(), z.number()], 'write text, in quotes').transform(String);
const status = z.int().min(100).max(599);
const count = z.int().min(0);
/** `null` is a header that must be absent. */
const expectedHeaders = z.record(z.string(), text.nullable());

const expectation = z
  .strictObject({
    status,
    code: z.string(),
    route: z.string(),
    rule: text,
    /** `null`: nothing goes upstream. */
    backend: z.string().nullable(),
    host: z.string(),
    path: z.string(),
    headers: expectedHeaders.refine((each) => Object.keys(each).length > 0, 'name a header'),
    responseHeaders: expectedHeaders.refine((each) => Object.keys(each).length > 0, 'name a header'),
    responseBody: z.unknown(),
    statuses: z.record(z.string().regex(/^[1-5]\d\d$/), count),
    backends: z.record(z.string(), count),
  })
  .partial()
  .refine((each) => Object.keys(each).length > 0, 'expect something, such as a status');

const testCase = z
  .strictObject({
    name: z.string().min(1).max(256),
    request: requestSchema.pick({ url: true, method: true, sourceIP: true, gateway: true }).extend({
      headers: z.record(z.string(), z.union([text, z.array(text)])).optional(),
      /** Anything but text is sent as JSON. */
      body: z.unknown().optional(),
    }),
    identity: identitySchema.optional(),
    token: z.string().min(1).optional(),
    tokenFromEnv: z.string().min(1).optional(),
    authorizer: requestSchema.shape.authorizer,
    repeat: z.int().min(1).max(10_000).optional(),
    backendReply: z
      .strictObject({ status: status.min(200), headers: z.record(z.string(), text), body: z.unknown() })
      .partial()
      .optional(),
    expect: expectation,
  })
  .refine(
    ({ identity, token, tokenFromEnv }) => [identity, token, tokenFromEnv].filter(Boolean).length <= 1,
    'give at most one of identity, token and tokenFromEnv',
  );

const suiteSchema = z.strictObject({
  apiVersion: z.literal('test.sluice.dev/v1alpha1'),
  kind: z.literal('RequestTest'),
  metadata: z.strictObject({ name: z.string().min(1).max(253) }),
  spec: z.strictObject({
    manifests: z.array(z.string().min(1)).max(256).optional(),
    cases: z.array(testCase).min(1).max(MAX_CASES, TOO_MANY_CASES),
  }),
});

export type Expectation = z.output<typeof expectation>;
export type TestCase = z.output<typeof testCase> & { line: number };

export interface Suite {
  name: string;
  file: string;
  /** Relative to the working folder. */
  manifests: string[];
  cases: TestCase[];
}

function readSuite(file: string, source: string, linesBefore: number): Suite[] {
  const invalid = `${file} is not a valid RequestTest`;
  if (hasSurplusCases(source, MAX_CASES))
    throw new InputError(invalid, [`${file}:${linesBefore + 1}: spec.cases: ${TOO_MANY_CASES}`]);
  const parsed = parseYaml(source);
  const { value, duplicates } = parsed;
  if (value === null || value === undefined) return [];
  const at = (path: FieldPath, message: string): string =>
    [`${file}:${linesBefore + parsed.lineOf(path)}`, formatPath(path), message].filter(Boolean).join(': ');
  const { data, error } = suiteSchema.safeParse(value);
  const faults = [
    ...duplicates.map((path) => at(path, 'this key appears twice')),
    ...(error?.issues ?? []).map((issue) => {
      const path = issue.path as FieldPath;
      return issue.code === 'unrecognized_keys'
        ? at([...path, issue.keys[0]!], 'unknown field')
        : at(path, issue.message);
    }),
  ];
  if (data === undefined || faults.length > 0)
    throw new InputError(invalid, faults.slice(0, LIMITS.faultsPerObject));
  const { manifests = [], cases } = data.spec;
  return [
    {
      name: data.metadata.name,
      file,
      manifests: manifests.map((path) => (isAbsolute(path) ? path : join(dirname(file), path))),
      cases: cases.map((each, index) => ({
        ...each,
        line: linesBefore + parsed.lineOf(['spec', 'cases', index]),
      })),
    },
  ];
}

export async function readSuites(file: string): Promise<Suite[]> {
  const suites = [...splitDocuments(await readText(file))].flatMap((chunk) => {
    try {
      return readSuite(file, chunk.text, chunk.linesBefore);
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      throw new InputError(`${file}:${chunk.linesBefore + error.line}: ${error.message}`);
    }
  });
  if (suites.length === 0) throw new InputError(`${file} holds no RequestTest`);
  return suites;
}
