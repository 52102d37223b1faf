import { fail, UnsignedInt } from '../standard/library.ts';
import { checkedInt, numberOf } from '../standard/numbers.ts';
import { extreme } from './lists.ts';
import { type Extension, int, mismatch } from './operands.ts';

function extremeNumber(sign: 1 | -1): Extension {
  return (...operands) => {
    const items: unknown[] = operands.length === 1 && Array.isArray(operands[0]) ? operands[0] : operands;
    return items.every((item) => numberOf(item) !== undefined) ? extreme(items, sign) : mismatch();
  };
}

/** An int passes too, since JSON does not tell 2 from 2.0. */
function ofDouble(operate: (value: number) => unknown): Extension {
  return (value) => operate(Number(numberOf(value) ?? mismatch()));
}

/** On 64 bits. The operands are all ints or all uints, and so is the result. */
function bitwise(operate: (...bits: bigint[]) => bigint): Extension {
  return (...operands) => {
    if (!operands.every((each) => each instanceof UnsignedInt))
      return BigInt.asIntN(64, operate(...operands.map((each) => BigInt.asUintN(64, int(each)))));
    return new UnsignedInt(BigInt.asUintN(64, operate(...operands.map((each) => each.valueOf()))));
  };
}

function shift(direction: 1n | -1n): Extension {
  return (value, by) => {
    const places = int(by) < 0 ? fail('The shift is negative') : int(by);
    return bitwise((bits) => (places < 64 ? bits << (direction * places) : 0n))(value);
  };
}

export const MATH_EXTENSIONS: Record<string, Extension> = {
  'math.greatest': extremeNumber(1),
  'math.least': extremeNumber(-1),
  'math.ceil': ofDouble(Math.ceil),
  'math.floor': ofDouble(Math.floor),
  'math.round': ofDouble((value) => Math.sign(value) * Math.round(Math.abs(value))),
  'math.trunc': ofDouble(Math.trunc),
  'math.sqrt': ofDouble(Math.sqrt),
  'math.isInf': ofDouble((value) => Math.abs(value) === Infinity),
  'math.isNaN': ofDouble(Number.isNaN),
  'math.isFinite': ofDouble(Number.isFinite),
  'math.abs'(value) {
    if (typeof value === 'number') return Math.abs(value);
    if (value instanceof UnsignedInt) return value;
    return int(value) < 0 ? checkedInt(-int(value)) : value;
  },
  'math.sign'(value) {
    const sign = Math.sign(Number(numberOf(value) ?? mismatch()));
    if (typeof value === 'number') return sign + 0;
    return value instanceof UnsignedInt ? new UnsignedInt(BigInt(sign)) : BigInt(sign);
  },
  'math.bitAnd': bitwise((left, right) => left & right),
  'math.bitOr': bitwise((left, right) => left | right),
  'math.bitXor': bitwise((left, right) => left ^ right),
  'math.bitNot': bitwise((bits) => ~bits),
  'math.bitShiftLeft': shift(1n),
  'math.bitShiftRight': shift(-1n),
};
