import { createRequire } from 'node:module';
import type * as Graphql from 'graphql';
import type { GraphqlOperationSpec } from '../../../crds/transform/protocols.ts';
import type {
  GraphqlOperationConfig,
  GraphqlVariable,
  PathTemplate,
} from '../../../common/config/transform.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { References } from '../../compile/core/contract.ts';
import { readDocumentText } from '../../compile/core/document.ts';
import { checkExpression } from '../../compile/core/fields.ts';
import { backendPath } from './fields.ts';
import { parsePathTemplate, TemplateError } from './path-template.ts';

const FIELD = 'spec.graphQL';
const MAX_TOKENS = 10_000;

const require = createRequire(import.meta.url);

export function compileGraphqlOperation(
  spec: GraphqlOperationSpec,
  references: References,
): GraphqlOperationConfig {
  const query = readDocumentText(spec.operation, references, `${FIELD}.operation`);
  const operation = readOperation(query);
  const variables = (operation.variableDefinitions ?? []).map(variableOf);
  for (const [index, { name, value }] of (spec.variables ?? []).entries()) {
    const at = `${FIELD}.variables[${index}]`;
    const variable = variables.find((each) => each.name === name);
    if (!variable) throw invalid(`${at}.name`, `The operation has no variable $${name}. Declare it there`);
    checkExpression(value, 'any', `${at}.value`);
    variable.value = value;
  }
  const { resultField } = spec;
  const mayGiveResult = (selection: Graphql.SelectionNode): boolean =>
    selection.kind !== 'Field' || (selection.alias ?? selection.name).value === resultField;
  if (resultField !== undefined && !operation.selectionSet.selections.some(mayGiveResult)) {
    throw invalid(
      `${FIELD}.resultField`,
      `The operation does not select ${resultField}. Name a top-level field`,
    );
  }
  return {
    query,
    name: operation.name?.value,
    mutation: operation.operation === 'mutation',
    path: backendPath(spec.path ?? '/graphql', `${FIELD}.path`),
    template: spec.pathTemplate === undefined ? undefined : templateOf(spec.pathTemplate, variables),
    variables,
    resultField,
    personal: variables.some(({ value }) => value && checkExpression(value, 'any', 'spec').readsCaller),
  };
}

function readOperation(text: string): Graphql.OperationDefinitionNode {
  const graphql = require('graphql') as typeof Graphql;
  const field = `${FIELD}.operation`;
  function fault({ message, locations }: Graphql.GraphQLError): Error {
    const place = locations?.[0] ? ` at line ${locations[0].line}, column ${locations[0].column}` : '';
    return invalid(field, `The operation is not valid${place}: ${message}`);
  }

  let document;
  try {
    document = graphql.parse(text, { maxTokens: MAX_TOKENS });
  } catch (error) {
    throw fault(error as Graphql.GraphQLError);
  }
  // The backend's schema is unknown here, so only the rules that need none can be checked.
  const [problem] = graphql.validate(new graphql.GraphQLSchema({ assumeValid: true }), document, [
    graphql.ExecutableDefinitionsRule,
    graphql.KnownFragmentNamesRule,
    graphql.NoFragmentCyclesRule,
    graphql.NoUndefinedVariablesRule,
    graphql.NoUnusedFragmentsRule,
    graphql.NoUnusedVariablesRule,
    graphql.UniqueFragmentNamesRule,
    graphql.UniqueVariableNamesRule,
  ]);
  if (problem) throw fault(problem);
  const operation = graphql.getOperationAST(document);
  if (!operation || operation.operation === 'subscription') {
    throw invalid(field, 'Write exactly one query or mutation');
  }
  return operation;
}

function variableOf({ variable, type, defaultValue }: Graphql.VariableDefinitionNode): GraphqlVariable {
  const required = type.kind === 'NonNullType' && defaultValue === undefined;
  let list = false;
  for (; type.kind !== 'NamedType'; type = type.type) list ||= type.kind === 'ListType';
  return { name: variable.name.value, type: type.name.value, list, required };
}

function templateOf(text: string, variables: GraphqlVariable[]): PathTemplate {
  const field = `${FIELD}.pathTemplate`;
  let template;
  try {
    template = parsePathTemplate(text);
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    throw invalid(field, `The template is not valid: ${error.message}. Write it as /users/{id}`);
  }
  for (const { name } of template.variables) {
    if (variables.some((each) => each.name === name && each.value === undefined)) continue;
    throw invalid(field, `Declare $${name} in the operation, and leave it out of variables`);
  }
  return template;
}
