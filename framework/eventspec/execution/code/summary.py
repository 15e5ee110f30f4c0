"""What a module's text says: the code that counts, the names that it uses, and how it behaves.

Nothing is imported or run. Names are dotted and absolute: after `from .a import b`, the
expression `b.c` in the package `p` uses "p.a.b.c".
"""

from __future__ import annotations

import ast
import hashlib
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from eventspec.execution.code.import_effects import only_defines

_DRAWING_METHODS = {"draw": ["cls", "canvas"], "draw_together": ["cls", "canvas", "parts"]}
# Signs that a module does something which its imports do not reveal. Each is a name, an
# attribute after a dot, a module that is used, or a function that is defined.
_INSPECTS_CODE = {
    *("__doc__", ".__doc__", ".description", ".model_json_schema", "inspect", "linecache"),
    *("__file__", ".__file__", ".__code__", "eval", "exec", "globals"),
    *(f".{name}" for name in _DRAWING_METHODS),
}
_LOADS_CODE = {
    *("__import__", ".import_module", ".spec_from_file_location", ".SourceFileLoader", "exec"),
    *("pkgutil", "runpy", "sys.modules"),
}
_FINDS_CODE = {
    *("__getattr__", "__init_subclass__", "__pydantic_init_subclass__", ".__subclasses__"),
    *("lazy_loader", "pickle", "cloudpickle", "dill", "joblib", "subprocess", "eval"),
}
_SEES_PLACE = {
    *("__file__", "__path__", "__spec__", "inspect"),
    *(".__file__", ".__path__", ".__spec__", ".__code__"),
}
_TYPE_CHECKING = ("TYPE_CHECKING", "typing.TYPE_CHECKING")


@dataclass(frozen=True)
class Summary:
    """The defaults describe a file that cannot be parsed, such as a compiled extension."""

    digest: str
    """Of the code without its comments, docstrings, layout and `draw` methods."""
    imports: list[str] = field(default_factory=list)
    """What it imports anywhere, except for `draw`."""
    uses: list[str] = field(default_factory=list)
    """The imported names that it refers to outside `draw`, with their attributes."""
    loads_for_drawing: list[str] = field(default_factory=list)
    """What it imports at its top, although only `draw` uses it."""
    drawing_uses: list[str] = field(default_factory=list)
    """All that `draw` imports or refers to."""
    bindings: dict[str, list[str]] = field(default_factory=dict)
    """What each imported name stands for, since other modules can import it from here."""
    fit_arguments: dict[str, list[str]] = field(default_factory=dict)
    """For each use of a `fit` whose first argument is always literal text, those texts."""
    inspects_code: bool = False
    """Whether it may read docstrings or source text, or call a `draw`."""
    loads_code: bool = False
    """Whether it may import a module whose name is computed."""
    finds_code: bool = True
    """Whether it may use modules of its package that it does not name, as a registry does."""
    sees_place: bool = False
    """Whether it may look at the path of its file."""
    changes_search_path: bool = False
    """Whether it may change `sys.path`."""
    only_defines: bool = False
    """Whether importing it is certain to change nothing outside it."""


def summarise(source: bytes, package: str) -> Summary:
    """Summarise a module. Its relative imports start from `package`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the import itself will warn
            tree = ast.parse(source)
        reader = _Reader(package)
        reader.read(tree, reader.computing)
    except (SyntaxError, ValueError, RecursionError):
        return Summary(hashlib.sha256(source).hexdigest())
    return reader.summary(tree)


@dataclass
class _Part:
    """What was found in the `draw` methods of a module, or in the rest of it."""

    tokens: list[object] = field(default_factory=list)
    imports: list[tuple[str, str]] = field(default_factory=list)  # the bound name, and the import
    chains: list[tuple[str, str | None]] = field(default_factory=list)  # a.b.c, and "x" of a.b("x")
    words: set[str] = field(default_factory=set)  # signs that the chains do not hold


class _Reader:
    """Walks a syntax tree once, since a first run waits for this on a hundred modules."""

    def __init__(self, package: str) -> None:
        self.package = package
        self.computing, self.drawing = _Part(), _Part()
        self.bindings: dict[str, list[str]] = defaultdict(list)

    def read(self, node: ast.AST, part: _Part) -> None:
        if isinstance(node, ast.Name | ast.Attribute) and (chain := _chain(node)):
            part.tokens.append(chain)
            part.chains.append((chain, None))
        elif isinstance(node, ast.Constant):
            part.tokens.append((node.value,))
            if node.value in (*_DRAWING_METHODS, "__doc__"):  # as for getattr
                part.words.add(f".{node.value!s}")
        elif isinstance(node, ast.Import | ast.ImportFrom):
            self._read_import(node, part)
        elif isinstance(node, ast.Call) and (call := _call_on_text(node)):
            self._read_call_on_text(node, *call, part)
        elif isinstance(node, ast.If) and _chain(node.test) in _TYPE_CHECKING and not node.orelse:
            pass  # never runs
        elif _is_draw_method(node):
            self._read_fields(node, self.drawing)
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            self._read_fields(node, part)

    def _read_fields(self, node: ast.AST, part: _Part) -> None:
        if isinstance(node, ast.Attribute):
            part.words.add(f".{node.attr}")
        elif isinstance(node, ast.FunctionDef) and node.name in _FINDS_CODE:
            part.words.add(node.name)
        elif isinstance(node, ast.keyword) and node.arg == "metaclass":
            part.words.add("__init_subclass__")  # which it can stand in for
        elif isinstance(node, ast.AnnAssign):  # pydantic evaluates a field's quoted annotation
            names = re.findall(r"[^\W\d][\w.]*", " ".join(_texts_in(node.annotation)))
            part.chains += [(name, None) for name in names]
        part.tokens.append("<" + type(node).__name__)
        for name in node._fields:
            value = getattr(node, name, None)
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    self.read(child, part)
                else:
                    part.tokens.append(child)
            part.tokens.append(0)  # ends the field, so that different trees give different tokens

    def _read_call_on_text(self, node: ast.Call, function: str, text: str, part: _Part) -> None:
        is_import = function.rpartition(".")[2] == "import_module" and not text.startswith(".")
        position = len(part.chains)
        self._read_fields(node, part)
        if is_import:  # as good as an import statement whose module is then used at will
            part.chains[position] = (text, None)
            self.bindings[text.partition(".")[0]].append(text.partition(".")[0])
        else:
            part.chains[position] = (function, text)

    def _read_import(self, node: ast.Import | ast.ImportFrom, part: _Part) -> None:
        for alias in node.names:
            if isinstance(node, ast.Import):
                imported, top = alias.name, alias.name.partition(".")[0]
                bound, target = (alias.asname, imported) if alias.asname else (top, top)
            else:
                parents = self.package.split(".")
                start = parents[: len(parents) - node.level + 1] if node.level else []
                path = [*start, node.module, alias.name]
                imported = target = ".".join(name for name in path if name)
                bound = alias.asname or alias.name
            self.bindings[bound].append(target)
            part.imports.append((bound, imported))
            part.tokens.append([bound, imported, target])

    def _uses(self, part: _Part) -> list[tuple[str, str | None]]:
        """Return the chains that begin with an imported name, made absolute."""
        uses = []
        for chain, text in set(part.chains):
            root, dot, attributes = chain.partition(".")
            uses += [(target + dot + attributes, text) for target in self.bindings.get(root, ())]
        stars = (imported.removesuffix(".*") for bound, imported in part.imports if bound == "*")
        return [*uses, *((module, None) for module in stars)]

    def summary(self, tree: ast.Module) -> Summary:
        computing, drawing = self.computing, self.drawing
        drawing_names = _roots(drawing) - _roots(computing)
        imports = [name for bound, name in computing.imports if bound not in drawing_names]
        for_drawing = [name for bound, name in computing.imports if bound in drawing_names]
        tokens = [
            token
            for token in computing.tokens
            if not (isinstance(token, list) and token[0] in drawing_names)
        ]
        uses = self._uses(computing)
        used_names = [name for name, _ in uses]
        drawing_uses = [name for name, _ in self._uses(drawing)]

        words = set(computing.words)
        for chain in {*used_names, *(chain for chain, _ in computing.chains)}:
            root, *attributes = chain.split(".")
            words |= {root, ".".join([root, *attributes[:1]]), *(f".{name}" for name in attributes)}
        fits = {name for name in used_names if name.endswith(".fit") and (name, None) not in uses}
        return Summary(
            digest=hashlib.sha256(ascii(tokens).encode()).hexdigest(),
            imports=_not_standard(imports),
            uses=_not_standard(used_names),
            loads_for_drawing=_not_standard(for_drawing),
            drawing_uses=_not_standard([*drawing_uses, *(name for _, name in drawing.imports)]),
            bindings={
                bound: targets
                for bound, names in self.bindings.items()
                if (targets := _not_standard(names))
            },
            fit_arguments={
                fit: sorted(text for name, text in uses if name == fit and text) for fit in fits
            },
            inspects_code=bool(words & _INSPECTS_CODE),
            loads_code=bool(words & _LOADS_CODE),
            finds_code=bool(words & (_FINDS_CODE | _LOADS_CODE)),
            sees_place=bool(words & _SEES_PLACE),
            changes_search_path=bool(words & {"sys.path", "site.addsitedir"}),
            only_defines=only_defines(tree, self.bindings),
        )


def _chain(node: ast.AST) -> str | None:
    """Return "a.b.c" for that expression, and None for any other kind of expression."""
    if isinstance(node, ast.Attribute):
        owner = _chain(node.value)
        return f"{owner}.{node.attr}" if owner else None
    return node.id if isinstance(node, ast.Name) else None


def _call_on_text(node: ast.Call) -> tuple[str, str] | None:
    """Return the function and the text of a call such as `es.fit("event_ols", ...)`."""
    first = node.args[0] if node.args else None
    if isinstance(first, ast.Constant) and isinstance(first.value, str):
        function = _chain(node.func)
        return (function, first.value) if function else None
    return None


def _is_draw_method(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.FunctionDef)
        and [_chain(decorator) for decorator in node.decorator_list] == ["classmethod"]
        and [argument.arg for argument in node.args.args] == _DRAWING_METHODS.get(node.name)
        and not (node.args.defaults or node.args.kw_defaults)  # which run on import
    )


def _texts_in(node: ast.AST) -> list[str]:
    constants = (child.value for child in ast.walk(node) if isinstance(child, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def _roots(part: _Part) -> set[str]:
    return {chain.partition(".")[0] for chain, _ in part.chains}


def _not_standard(names: Iterable[str]) -> list[str]:
    return sorted({name for name in names if name.partition(".")[0] not in sys.stdlib_module_names})
