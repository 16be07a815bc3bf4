"""Steps through blark's syntax tree of the blocks in plc/, to test their logic.

It knows only what those files use, and is no compiler: it checks that names are declared, but not types.
"""

import copy
import operator

import blark
from blark import transform as st

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "MOD": operator.mod,
    "=": operator.eq,
    "<>": operator.ne,
    ">": operator.gt,
    "AND": operator.and_,
    "OR": operator.or_,
    "XOR": operator.xor,
}
STANDARD = {
    "SHR": operator.rshift,
    "LEN": lambda text: len(text.encode()),
    "SEL": lambda second, *both: both[second],
    "BYTE_TO_DWORD": int,
    "DWORD_TO_BYTE": lambda number: number % 2**8,
    "DINT_TO_DWORD": lambda number: number % 2**32,
    "DWORD_TO_DINT": lambda number: (number + 2**31) % 2**32 - 2**31,
}
BLANKS = {"BOOL": False, "BYTE": 0, "INT": 0, "DINT": 0, "DWORD": 0, "TON": {"Q": False, "ms": 0}}
CYCLE_MS = 100


def parse(text):
    return blark.parse_source_code(text).transform().items


class Block(dict):
    """One instance of the function block among these items. Its variables are this dictionary's keys."""

    def __init__(self, items):
        self._constants, self._blanks, self._functions = {}, dict(BLANKS), {}
        for item in items:
            match item:
                case st.GlobalVariableDeclarations():
                    for each in item.items:
                        self._constants[str(each.spec.variables[0])] = self._value(each.init.value, {})
                case st.DataTypeDeclaration(declaration=struct):
                    self._blanks[struct.name] = self._declare(struct.declarations)
                case st.Function():
                    self._functions[item.name] = item
                case st.FunctionBlock():
                    self.update(self._declare(each for group in item.declarations for each in group.items))
                    self._body = item.body

    def cycle(self, **values):
        assert values.keys() <= self.keys()
        self.update(values)
        self._run(self._body, self)

    def _declare(self, declarations):
        pairs = [
            (str(it.variable), self._blank(each.init.spec)) for each in declarations for it in each.variables
        ]
        assert len({name.upper() for name, _ in pairs}) == len(pairs), "names differ only in case"
        return dict(pairs)

    def _blank(self, spec):
        if isinstance(spec, st.ArraySpecification):
            return [""] * (self._value(spec.subranges[0].stop, {}) + 1)
        if str(spec) == "STRING(80)":
            return ""
        return copy.deepcopy(self._blanks[str(spec.type)])

    def _run(self, body, scope):
        for statement in body.statements:
            match statement:
                case st.AssignmentStatement(variables=[target]):
                    holder, key = self._find(target, scope)
                    assert holder is not self._constants
                    holder[key] = copy.deepcopy(self._value(statement.expression, scope))
                case st.IfStatement():
                    branches = (statement, *statement.else_ifs)
                    chosen = (each for each in branches if self._value(each.if_expression, scope))
                    if branch := next(chosen, statement.else_clause):
                        self._run(branch.statements, scope)
                case st.ForStatement():
                    holder, key = self._find(statement.control, scope)
                    first, last = self._value(statement.from_, scope), self._value(statement.to, scope)
                    for holder[key] in range(first, last + 1):
                        self._run(statement.statements, scope)
                case st.FunctionCallStatement():  # a timer
                    timer = self._value(statement.name, scope)
                    running, preset_ms = (self._value(each.value, scope) for each in statement.parameters)
                    timer["ms"] = timer["ms"] + CYCLE_MS if running else 0
                    timer["Q"] = timer["ms"] > preset_ms
                case _:
                    raise NotImplementedError(statement)

    def _find(self, variable, scope):
        """What holds the variable, and its key there."""
        key = str(variable.name)
        holder = scope if key in scope else self._constants
        assert key in holder, f"{key} is not declared"
        for element in getattr(variable, "elements", ()):
            holder = holder[key].encode() if isinstance(holder[key], str) else holder[key]
            is_field = isinstance(element, st.FieldSelector)
            key = str(element.field) if is_field else self._value(element.subscripts[0], scope)
        return holder, key

    def _value(self, node, scope):
        match node:
            case st.SimpleVariable() | st.MultiElementVariable():
                holder, key = self._find(node, scope)
                return holder[key]
            case st.BinaryOperation():
                return OPERATORS[node.op](self._value(node.left, scope), self._value(node.right, scope))
            case st.UnaryOperation(op="NOT"):
                return not self._value(node.expr, scope)
            case st.ParenthesizedExpression():
                return self._value(node.expr, scope)
            case st.FunctionCall():
                return self._call(
                    str(node.name), [self._value(each.value, scope) for each in node.parameters]
                )
            case st.HexInteger():
                return int(node.value, 16)
            case st.Integer():
                return int(node.value)
            case st.Boolean():
                return node.value == "TRUE"
            case st.String():
                return node.value[1:-1]
            case st.Duration():
                return 1000 * int(node.seconds or 0) + int(node.milliseconds or 0)
        raise NotImplementedError(node)

    def _call(self, name, arguments):
        if name in STANDARD:
            return STANDARD[name](*arguments)
        function = self._functions[name]
        scope = self._declare(each for group in function.declarations for each in group.items)
        scope |= dict(zip(scope, arguments, strict=False)) | {name: 0}
        self._run(function.body, scope)
        return scope[name]
