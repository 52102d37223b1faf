import { type AdminRoute, COUNT, objectOf, type Schema, TEXT } from './route.ts';

const PROBLEM = objectOf({ status: COUNT, title: TEXT, code: TEXT, detail: TEXT });
const QUERY_ERRORS: Record<number, string> = { 400: 'A query parameter is unknown.' };
const BODY_ERRORS: Record<number, string> = {
  400: 'The body is not what the operation takes.',
  413: 'The body is too large.',
  415: 'The body is not application/json.',
};

const content = (type: string, schema: Schema): object => ({ content: { [type]: { schema } } });

function operation({ summary, open, query = {}, body, reply, errors }: AdminRoute): object {
  const success = reply === 'text' ? content('text/plain', TEXT) : content('application/json', reply);
  const problem = content('application/problem+json', { $ref: '#/components/schemas/Problem' });
  const common: Record<number, string> = {
    ...(open ? undefined : QUERY_ERRORS),
    ...(body && BODY_ERRORS),
    403: 'The caller may not use this operation.',
  };
  const responses = (meanings: Record<number, string>, shape: object): object =>
    Object.fromEntries(
      Object.entries(meanings).map(([status, description]) => [status, { description, ...shape }]),
    );
  return {
    summary,
    tags: [open ? 'open' : 'loopback'],
    parameters: Object.entries(query).map(([name, description]) => ({
      name,
      in: 'query',
      description,
      schema: TEXT,
    })),
    requestBody: body && { required: true, ...content('application/json', body) },
    responses: {
      ...responses({ 200: 'Done.' }, success),
      ...responses(common, problem),
      ...responses(errors ?? {}, reply === 'text' ? success : problem),
    },
  };
}

export function describeApi(routes: readonly AdminRoute[]): object {
  const paths = [...Map.groupBy(routes, ({ path }) => path)].map(([path, group]) => [
    path,
    Object.fromEntries(group.map((route) => [route.method.toLowerCase(), operation(route)])),
  ]);
  return {
    openapi: '3.1.0',
    info: { title: 'Sluice admin API', version: 'v1alpha1' },
    tags: [
      { name: 'open', description: 'Answers anyone who can reach the port.' },
      { name: 'loopback', description: 'Answers only over loopback, and neither a web page nor a proxy.' },
    ],
    paths: Object.fromEntries(paths),
    components: { schemas: { Problem: PROBLEM } },
  };
}
