import { createRequire } from 'node:module';
import type * as Protobuf from '@bufbuild/protobuf';
import type { DescField, DescMessage, DescMethod, DescService, FileRegistry } from '@bufbuild/protobuf';
import type * as WellKnown from '@bufbuild/protobuf/wkt';
import type { GrpcTranscodingSpec } from '../../../crds/transform/protocols.ts';
import type { GrpcBinding, GrpcTranscodingConfig } from '../../../common/config/transform.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { References } from '../../compile/core/contract.ts';
import { readDocument } from '../../compile/core/document.ts';
import { bySpecificity, parsePathTemplate, TemplateError } from './path-template.ts';

const FIELD = 'spec.grpcTranscoding.descriptorSet';
const MAX_BINDINGS = 2000;

// The library loads on first use, and synchronously, as compiling cannot wait.
const require = createRequire(import.meta.url);
const protobuf = (): typeof Protobuf => require('@bufbuild/protobuf') as typeof Protobuf;

interface HttpRule {
  pattern: { case?: string; value?: string | { kind: string; path: string } };
  body: string;
  responseBody?: string;
  additionalBindings: HttpRule[];
}

export function compileGrpcTranscoding(
  spec: GrpcTranscodingSpec,
  references: References,
): GrpcTranscodingConfig {
  const { registry, descriptorSet } = readDescriptors(readDocument(spec.descriptorSet, references, FIELD));
  const bindings = chosenServices(registry, spec.services)
    .flatMap(({ methods }) => methods)
    .flatMap((method) => rulesOf(method, registry).map((rule) => bindingOf(method, rule)));
  if (bindings.length === 0) throw invalid(FIELD, 'No method has a google.api.http option. Annotate one');
  if (bindings.length > MAX_BINDINGS) {
    throw invalid(FIELD, `There are more than ${MAX_BINDINGS} bindings. Name fewer services`);
  }
  refuseTwins(bindings);
  bindings.sort(
    (a, b) => bySpecificity(a.template, b.template) || Number(a.method === '*') - Number(b.method === '*'),
  );
  const { useProtoNames = false, emitDefaults = false, ignoreUnknownFields = false } = spec;
  return { descriptorSet, bindings, useProtoNames, emitDefaults, ignoreUnknownFields };
}

function readDescriptors(bytes: Buffer): { registry: FileRegistry; descriptorSet: string } {
  const { fromBinary, toBinary, createFileRegistry } = protobuf();
  const { FileDescriptorSetSchema } = require('@bufbuild/protobuf/wkt') as typeof WellKnown;
  try {
    const set = fromBinary(FileDescriptorSetSchema, bytes);
    // Comments are most of a set's size, and no proxy needs them.
    for (const file of set.file) file.sourceCodeInfo = undefined;
    const descriptorSet = Buffer.from(toBinary(FileDescriptorSetSchema, set)).toString('base64');
    return { registry: createFileRegistry(set), descriptorSet };
  } catch (error) {
    throw invalid(
      FIELD,
      `It is not a whole FileDescriptorSet (${(error as Error).message}). Build it with protoc --include_imports --descriptor_set_out`,
    );
  }
}

function chosenServices(registry: FileRegistry, names: string[] | undefined): DescService[] {
  if (names === undefined) return [...registry].filter((each) => each.kind === 'service');
  const services = names.map((name, index) => {
    const service = registry.getService(name);
    if (service !== undefined) return service;
    throw invalid(
      `spec.grpcTranscoding.services[${index}]`,
      `The descriptor set has no service ${name}. Write its full name, with the package`,
    );
  });
  return [...new Set(services)];
}

function rulesOf(method: DescMethod, registry: FileRegistry): HttpRule[] {
  const extension = registry.getExtension('google.api.http');
  const { options } = method.proto;
  if (!extension || !options || !protobuf().hasExtension(options, extension)) return [];
  try {
    const rule = protobuf().getExtension(options, extension) as HttpRule;
    return [rule, ...rule.additionalBindings];
  } catch {
    throw invalid(FIELD, `${nameOf(method)}: its google.api.http option is malformed. Build the set again`);
  }
}

function nameOf(method: DescMethod): string {
  return `${method.parent.typeName}.${method.name}`;
}

function bindingOf(method: DescMethod, { pattern, body, responseBody = '' }: HttpRule): GrpcBinding {
  const fault = (text: string): Error => invalid(FIELD, `${nameOf(method)}: ${text}. Correct the annotation`);
  if (pattern.value === undefined) throw fault('its google.api.http option has no path');
  const { kind, path } =
    typeof pattern.value === 'string' ? { kind: pattern.case!, path: pattern.value } : pattern.value;
  if (!/^([A-Za-z-]+|\*)$/.test(kind)) throw fault('its custom kind is not an HTTP method');

  let template;
  try {
    template = parsePathTemplate(path);
  } catch (error) {
    throw error instanceof TemplateError ? fault(`the path ${path} is not valid: ${error.message}`) : error;
  }
  for (const { name } of template.variables) {
    const fieldKind = fieldAt(method.input, name.split('.'))?.fieldKind;
    if (fieldKind === undefined || fieldKind === 'list' || fieldKind === 'map') {
      throw fault(`the path binds ${name}, which is not a singular field of ${method.input.typeName}`);
    }
  }
  if (body !== '' && body !== '*' && !fieldAt(method.input, [body])) {
    throw fault(`the body ${body} is not a field of ${method.input.typeName}`);
  }
  if (responseBody !== '' && !fieldAt(method.output, [responseBody])) {
    throw fault(`the response_body ${responseBody} is not a field of ${method.output.typeName}`);
  }
  const service = method.parent.typeName;
  return { method: kind.toUpperCase(), template, service, rpc: method.name, body, responseBody };
}

function fieldAt(message: DescMessage, [first, ...rest]: string[]): DescField | undefined {
  const field = message.fields.find(({ name }) => name === first);
  if (rest.length === 0) return field;
  return field?.fieldKind === 'message' ? fieldAt(field.message, rest) : undefined;
}

function refuseTwins(bindings: GrpcBinding[]): void {
  const owners = new Map<string, string>();
  for (const { method, template, service, rpc } of bindings) {
    const request = `${method} /${template.segments.join('/')}${template.verb}`;
    const owner = owners.get(request);
    if (owner) throw invalid(FIELD, `${owner} and ${service}.${rpc} both bind ${request}. Change one`);
    owners.set(request, `${service}.${rpc}`);
  }
}
