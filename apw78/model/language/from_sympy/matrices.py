"""sympy's matrices, in the notation for arrays. A column keeps its two subscripts."""

import sympy

from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.from_sympy.expressions import Translator
from apw78.model.operations.record import Expression


def array(given: Expression, translator: Translator) -> s.Node:
    at = translator.at(given)

    def each(parts: list[Expression]) -> list[s.Node]:
        return [array(part, translator) for part in parts]

    match given:
        case sympy.MatrixSymbol():
            return translator.symbols.reference(given, at)
        case sympy.MatrixBase():
            rows = [[translator.node(entry) for entry in row] for row in given.tolist()]
            return s.List(at, [s.List(at, row) for row in rows])
        case sympy.Transpose() | sympy.Adjoint():
            return s.Transpose(at, array(given.arg, translator))
        case sympy.MatAdd():
            return nodes.chain(s.Sum, "+", each(given.args), at)
        case sympy.HadamardProduct():
            return nodes.chain(s.Product, "*", each(given.args), at)
        case sympy.MatMul():
            factor, matrices = given.as_coeff_matrices()
            operands = each(matrices)
            if len(matrices) > 1 and matrices[0] == matrices[-1].T:
                # sympy has taken r.T apart, and a fit must find the same r on both sides.
                operands[0] = s.Transpose(at, array(matrices[-1], translator))
            product = nodes.chain(s.MatrixProduct, "@", operands, at)
            factors = [translator.node(factor)] * (factor != 1)
            return nodes.chain(s.Product, "*", [*factors, product], at)
        case sympy.MatPow() if given.exp.is_Integer and given.exp > 0:
            return nodes.chain(s.MatrixProduct, "@", each([given.base] * int(given.exp)), at)
        case sympy.Inverse() | sympy.MatPow():
            raise at.error(
                "a matrix takes only positive whole powers",
                "For y = A**-1*b, make y an unknown, with the constraint Eq(A*y, b).",
            )
    if not all(length.is_Integer for length in given.shape):
        raise at.error(f"sympy's {type(given).__name__} needs numbers for its shape")
    return array(given.as_explicit(), translator)


def single(given: Expression, translator: Translator) -> s.Node:
    """A matrix of one entry, such as `x.T*Q*x`, counts as that entry."""
    if not (given.is_Matrix and given.shape == (1, 1)):
        return translator.node(given)
    if isinstance(given, sympy.MatrixBase):
        return translator.node(given[0, 0])
    return s.Call(translator.at(given, "sum"), "sum", [array(given, translator)])


def sides(relation: Expression, translator: Translator) -> list[s.Node]:
    """Two columns that are written out give a vector of constraints."""
    left, both = relation.lhs, relation.args
    if not left.is_Matrix or left.shape == (1, 1):
        return [single(side, translator) for side in both]
    if left.cols == 1 and all(isinstance(side, sympy.MatrixBase) for side in both):
        return [s.List(translator.at(side), list(map(translator.node, side))) for side in both]
    return [array(side, translator) for side in both]
