import { analyseExpression, ExpressionError } from '../../../common/cel/check.ts';
import type { ExpressionFacts, ResultType } from '../../../common/cel/check.ts';
import { CompileError } from './compile-error.ts';

/** Type-checks the CEL expression at `field`. */
export function checkExpression(source: string, resultType: ResultType, field: string): ExpressionFacts {
  try {
    return analyseExpression(source, resultType);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    throw new CompileError('Invalid', field, `The CEL expression is not valid: ${error.message}`);
  }
}
