import { create, createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, file_google_protobuf_field_mask } from '@bufbuild/protobuf/wkt';
import { expect, test } from 'vitest';
import { encodeRequest } from './request-message.ts';

const field = (name, jsonName, number, typeName) => ({
  name,
  jsonName,
  number,
  typeName,
  type: 11,
  label: 1,
});
const file = create(FileDescriptorProtoSchema, {
  name: 'update.proto',
  syntax: 'proto3',
  dependency: ['google/protobuf/field_mask.proto'],
  messageType: [
    {
      name: 'Update',
      field: [
        field('update_mask', 'updateMask', 1, '.google.protobuf.FieldMask'),
        field('inner', 'inner', 2, '.Update'),
      ],
    },
  ],
});
const registry = createFileRegistry(file, () => file_google_protobuf_field_mask);
const Update = registry.getMessage('Update');

function read(search) {
  const parts = { bodyField: '', body: undefined, search, pathValues: new Map() };
  return fromBinary(Update, encodeRequest(Update, parts, { registry, ignoreUnknownFields: false }));
}

test.each([
  ['update_mask=display_name', ['display_name']],
  ['updateMask=displayName,address.line_1', ['display_name', 'address.line_1']],
  ['update_mask=a&update_mask=b', ['a', 'b']],
  ['update_mask=*', ['*']],
  ['update_mask=', []],
])('the field mask %s has the paths %j', (query, paths) => {
  expect(read(`?${query}`).updateMask.paths).toEqual(paths);
  expect(read(`?inner.${query.replace('&', '&inner.')}`).inner.updateMask.paths).toEqual(paths);
});

test('a field mask holds only names', () => {
  expect(() => read('?update_mask=a,,b')).toThrow(
    expect.objectContaining({ problem: expect.objectContaining({ status: 400 }) }),
  );
});
