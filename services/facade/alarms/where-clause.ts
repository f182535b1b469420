// The where clause of an EventFilter (Part 4, 7.7.3). node-opcua's own has no Like or IsNull, takes only NodeIds in
// InList, and throws on operands of different types.
import {
  type ContentFilter,
  DataType,
  ElementOperand,
  FilterOperator,
  LiteralOperand,
  NodeId,
  SimpleAttributeOperand,
  Variant,
  VariantArrayType,
} from 'node-opcua';
import { fromVariant } from '../../../libs/hosts/opcua/variant.ts';
import { isLike } from './like.ts';

/** Null is unknown: a field that the event lacks, or a value that cannot be compared. */
type Term = string | number | boolean | NodeId | null;

/** What a clause can ask of an event. */
export interface Subject {
  fieldOf(operand: SimpleAttributeOperand): Variant;
  isOfType(type: NodeId): boolean;
}

function termOf(variant: Variant): Term {
  const { dataType, arrayType, value } = variant;
  if (arrayType !== VariantArrayType.Scalar || value === null || value === undefined) return null;
  if (value instanceof NodeId) return value;
  if (dataType === DataType.LocalizedText) return value.text ?? null;
  if (dataType === DataType.QualifiedName) return value.name ?? null;
  if (dataType === DataType.StatusCode) return value.value;
  const plain = fromVariant(variant);
  if (Buffer.isBuffer(plain)) return plain.toString('hex');
  if (typeof plain === 'string' || typeof plain === 'boolean') return plain;
  return plain === undefined ? null : Number(plain);
}

/** Below, at or above 0; NaN where the two have no order. Text is read as a number beside one. */
function compare(a: Term, b: Term): number {
  const isText = (term: Term): boolean => typeof term === 'string' || term instanceof NodeId;
  if (!isText(a) || !isText(b)) return Number(a) === Number(b) ? 0 : Number(a) - Number(b);
  return String(a) === String(b) ? 0 : String(a) < String(b) ? -1 : 1;
}

function truthOf(term: Term | undefined): boolean | null {
  return typeof term === 'boolean' || typeof term === 'number' ? Boolean(term) : null;
}

function operate(operator: FilterOperator, terms: readonly Term[], subject: Subject): Term {
  const [a = null, b = null, c = null] = terms;
  if (operator === FilterOperator.IsNull) return a === null;
  if (operator === FilterOperator.And || operator === FilterOperator.Or) {
    const [truths, decisive] = [[a, b].map(truthOf), operator === FilterOperator.Or];
    return truths.includes(decisive) ? decisive : truths.includes(null) ? null : !decisive;
  }
  if (terms.includes(null)) return null;
  switch (operator) {
    case FilterOperator.Not:
      return truthOf(a) === null ? null : !a;
    case FilterOperator.Equals:
    case FilterOperator.InList:
      return terms.slice(1).some((term) => compare(a, term) === 0);
    case FilterOperator.GreaterThan:
      return compare(a, b) > 0;
    case FilterOperator.GreaterThanOrEqual:
      return compare(a, b) >= 0;
    case FilterOperator.LessThan:
      return compare(a, b) < 0;
    case FilterOperator.LessThanOrEqual:
      return compare(a, b) <= 0;
    case FilterOperator.Between:
      return compare(a, b) >= 0 && compare(a, c) <= 0;
    case FilterOperator.Like:
      return isLike(String(a), String(b));
    case FilterOperator.BitwiseAnd:
      return (Number(a) & Number(b)) >>> 0;
    case FilterOperator.BitwiseOr:
      return (Number(a) | Number(b)) >>> 0;
    // `compare` converts by itself.
    case FilterOperator.Cast:
      return a;
    case FilterOperator.OfType:
      return a instanceof NodeId && subject.isOfType(a);
    // InView and RelatedTo are not for events.
    default:
      return null;
  }
}

/** The clause must have passed `validateContentFilter`, which refuses cycles. */
export function holds({ elements }: ContentFilter, subject: Subject): boolean {
  const results = new Map<number, Term>();
  const resolve = (operand: unknown): Term => {
    if (operand instanceof ElementOperand) return evaluate(operand.index);
    if (operand instanceof SimpleAttributeOperand) return termOf(subject.fieldOf(operand));
    return operand instanceof LiteralOperand && operand.value instanceof Variant ? termOf(operand.value) : null;
  };
  const evaluate = (index: number): Term => {
    const element = elements?.[index];
    if (element !== undefined && !results.has(index)) {
      results.set(index, operate(element.filterOperator, (element.filterOperands ?? []).map(resolve), subject));
    }
    return results.get(index) ?? null;
  };
  return truthOf(evaluate(0)) === true;
}
