import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import {
  FileDescriptorSetSchema,
  MethodDescriptorProtoSchema,
  MethodOptionsSchema,
} from '@bufbuild/protobuf/wkt';
import { ROOT } from '../../../e2e/testing/sluice.ts';
import type { ObjectLimit } from '../check.ts';
import { configMap, guarded } from '../objects.ts';
import { times } from '../trial.ts';

export const DESCRIPTORS = join(ROOT, 'e2e/transform/testing/protos/shop.binpb.gz');
/** The field numbers of `google.api.http`, and of its `get`. */
const HTTP_OPTION = 72_295_728;
const GET = 2;

function boundTo(path: string) {
  const rule = new BinaryWriter().tag(GET, WireType.LengthDelimited).string(path).finish();
  const options = new BinaryWriter().tag(HTTP_OPTION, WireType.LengthDelimited).bytes(rule).finish();
  return fromBinary(MethodOptionsSchema, options);
}

function descriptorsWith(count: number): string {
  const set = fromBinary(FileDescriptorSetSchema, gunzipSync(readFileSync(DESCRIPTORS)));
  const orders = set.file.flatMap(({ service }) => service).find(({ name }) => name === 'Orders')!;
  const { inputType, outputType } = orders.method[0]!;
  orders.method = times(count, (i) =>
    create(MethodDescriptorProtoSchema, { name: `M${i}`, inputType, outputType, options: boundTo(`/m${i}`) }),
  );
  return gzipSync(toBinary(FileDescriptorSetSchema, set)).toString('base64');
}

export const BINDINGS: ObjectLimit = {
  row: 'protocols.md: HTTP bindings',
  limit: '2,000',
  what: 'HTTP bindings',
  above: /more than 2000 bindings/,
  farSize: 40_000,
  make: (count, name) => [
    configMap(name, { binaryData: { a: descriptorsWith(count) } }),
    guarded('TransformPolicy', name, {
      grpcTranscoding: { descriptorSet: { configMapRef: { name, key: 'a' } }, services: ['shop.Orders'] },
    }),
  ],
};
