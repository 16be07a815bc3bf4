"""A seeded sample of cosmic-ray's mutants of the core, and the means to run one with no file changed."""

import ast
import gc
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from random import Random
from types import CodeType, FunctionType

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

CORE = (
    "controller/cell/**/*.py",
    "controller/planning/due_dates.py",
    "controller/planning/night_work.py",
    "controller/line/setups.py",
    "controller/line/staffing.py",
)


@dataclass(frozen=True)
class Mutant:
    number: int
    path: Path
    line: int
    source: str  # of the whole module

    def __str__(self):
        pairs = zip(self.path.read_text().splitlines(), self.source.splitlines(), strict=False)
        old, new = next(pair for pair in pairs if pair[0] != pair[1])
        return f"{self.path}:{self.line}\n    - {old.strip()}\n    + {new.strip()}"


def sample(count, seed):
    """Each place is as likely as any other, though a `+` has eleven mutants and a `not` has one."""
    provider, random = OperatorProvider(), Random(seed)
    operators = [provider[name]() for name in provider if not provider[name].arguments()]
    paths = sorted(path for pattern in CORE for path in Path().glob(pattern))
    nodes = {path: list(ast_nodes(get_ast(path.read_text()))) for path in paths}
    places = [(path, index) for path in paths for index in range(len(nodes[path]))]
    random.shuffle(places)
    mutants = []
    for path, index in places:
        node = nodes[path][index]
        if not _runs_in_a_function(node):
            continue
        if choices := [(it, *each) for it in operators for each in enumerate(it.mutation_positions(node))]:
            operator, nth, ((line, _), _) = random.choice(choices)
            earlier = sum(1 for each in nodes[path][:index] for _ in operator.mutation_positions(each))
            source = mutate_code(path.read_text(), operator, earlier + nth)
            mutants.append(Mutant(len(mutants) + 1, path, line, source))
            if len(mutants) == count:
                break
    return mutants


def _runs_in_a_function(node):
    while parent := node.parent:
        if parent.type == "annassign" and node is parent.children[1]:
            return False
        if parent.type == "funcdef":
            return node is parent.children[-1]
        node = parent
    return False


class Loaded:
    """The functions that this process has imported."""

    def __init__(self):
        self._by_file = defaultdict(list)
        for each in gc.get_objects():
            if type(each) is FunctionType:
                self._by_file[each.__code__.co_filename].append(each)

    def replace(self, path, source):
        """Gives a module's functions the code that they have in `source`, which is text or a tree."""
        file = str(path.resolve())
        assert file in self._by_file, f"the tests do not import {file}"
        codes = list(_within(compile(source, file, "exec")))
        namesakes = Counter(map(_name, codes))
        by_name = {_name(code): code for code in codes if namesakes[_name(code)] == 1}
        for function in self._by_file[file]:
            function.__code__ = by_name.get(_name(function.__code__), function.__code__)

    def watch(self, mutants):
        """Returns a set that gains a mutant's number whenever its statement runs. Tracing costs more."""
        reached = set()
        for path in {each.path for each in mutants}:
            tree = ast.parse(path.read_text())
            probes = [(each.number, *_statement_at(tree, each.line)) for each in mutants if each.path == path]
            for number, block, statement in probes:
                probe = ast.parse(f"_reached.add({number})").body[0]
                block.insert(block.index(statement), ast.increment_lineno(probe, statement.lineno - 1))
            self.replace(path, tree)
            for function in self._by_file[str(path.resolve())]:
                function.__globals__["_reached"] = reached
        return reached


def _name(code):
    return code.co_qualname, code.co_firstlineno, code.co_freevars


def _within(code):
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield each
            yield from _within(each)


def _statement_at(tree, line):
    """The innermost one, with the list that holds it."""
    blocks = [block for node in ast.walk(tree) for _, block in ast.iter_fields(node) if type(block) is list]
    statements = [(block, each) for block in blocks for each in block if isinstance(each, ast.stmt)]
    return [(block, each) for block, each in statements if each.lineno <= line <= each.end_lineno][-1]
