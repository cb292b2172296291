"""Grammars, and the summaries that go with them."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, Unpack

from llp import _native
from llp._errors import UsageError
from llp._options import GrammarKeywords, GrammarOptions


@dataclass(frozen=True)
class Recipe:
    """All that a grammar is compiled from, in any process."""

    name: str
    text: str
    dialect: str
    options: GrammarOptions

    def compiled(self) -> _native.Grammar:
        return _compiled(self, os.getpid())

    def updated(self, keywords: GrammarKeywords) -> Recipe:
        return replace(self, options=self.options.updated(keywords))


@functools.lru_cache(maxsize=16)
def _compiled(recipe: Recipe, process: int) -> _native.Grammar:
    return _native.Grammar.compile(recipe.name, recipe.text, recipe.dialect, recipe.options)


class Grammar:
    """A grammar with its tables. It can be shared by threads, and pickled.

    `Grammar(text)` is `Grammar.compile(text)`. Every way to make one takes these keywords:

    - `set`: values for the grammar's parameters, such as `{"delimiter": ";", "header": False}`.
    - `method`, `lookback`, `lookahead`, `lexer_only`, `compact_tables`: as for `llp-run`.

    A bad grammar raises `GrammarError`.
    """

    def __init__(
        self, text: str, *, dialect: str = "llp", **keywords: Unpack[GrammarKeywords]
    ) -> None:
        self._recipe = Recipe("grammar", text, dialect, GrammarOptions().updated(keywords))
        self._made = os.getpid(), self._recipe.compiled()

    @classmethod
    def compile(
        cls, text: str, *, dialect: str = "llp", **keywords: Unpack[GrammarKeywords]
    ) -> Grammar:
        """Compiles text in the `llp`, `alp` or `yacc` dialect."""
        return cls(text, dialect=dialect, **keywords)

    @classmethod
    def open(cls, path: str | os.PathLike[str], **keywords: Unpack[GrammarKeywords]) -> Grammar:
        """Compiles a file, or if there is no such file, the built-in grammar of that name."""
        return cls._loaded(_native.Grammar.open, os.fspath(path), keywords)

    @classmethod
    def builtin(cls, name: str, **keywords: Unpack[GrammarKeywords]) -> Grammar:
        """Compiles a built-in grammar, such as `json`. `llp-gen list` names them."""
        return cls._loaded(_native.Grammar.builtin, name, keywords)

    @classmethod
    def _loaded(
        cls,
        load: Callable[[str, GrammarOptions], _native.Grammar],
        name: str,
        keywords: GrammarKeywords,
    ) -> Grammar:
        options = GrammarOptions().updated(keywords)
        compiled = load(name, options)
        return _restored(Recipe(*compiled.source(), options), compiled)

    @property
    def _compiled(self) -> _native.Grammar:
        """A fork may have copied tables that were half built, so the child builds its own."""
        if self._made[0] != os.getpid():
            self._made = os.getpid(), self._recipe.compiled()
        return self._made[1]

    @property
    def name(self) -> str:
        """That of its file, or of the built-in."""
        return self._recipe.name

    @property
    def method(self) -> str:
        """The parsing method: `llp` and `nested` run on a GPU and can be cut for Dask."""
        return self._compiled.tables()[0]

    @property
    def lookback(self) -> int | None:
        """q, for the `llp` method."""
        return self._compiled.tables()[1]

    @property
    def lookahead(self) -> int:
        """k."""
        return self._compiled.tables()[2]

    @property
    def terminals(self) -> list[str]:
        """The name of each terminal, by number. A literal is named with its quotes."""
        return self._compiled.terminals()

    @property
    def productions(self) -> list[str]:
        """The name of each production's node, by number: its label, or else its rule."""
        return self._compiled.productions()

    @property
    def warnings(self) -> list[str]:
        """Compiler-style messages about what is allowed and probably not meant."""
        return self._compiled.warnings()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._recipe,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grammar) and self._recipe == other._recipe

    def __hash__(self) -> int:
        return hash(self._recipe)

    def __repr__(self) -> str:
        return f"<llp.Grammar {self.name!r}, method {self.method}>"


GrammarLike: TypeAlias = Grammar | str | os.PathLike[str]


def _restored(recipe: Recipe, compiled: _native.Grammar | None = None) -> Grammar:
    grammar = Grammar.__new__(Grammar)
    grammar._recipe, grammar._made = recipe, (os.getpid(), compiled or recipe.compiled())
    return grammar


def as_grammar(given: GrammarLike, keywords: GrammarKeywords) -> Grammar:
    if not isinstance(given, Grammar):
        return Grammar.open(given, **keywords)
    return _restored(given._recipe.updated(keywords)) if keywords else given


def _builtin_for(names: Iterable[str | None]) -> str:
    """The one built-in that the extensions of these files stand for. There is at least one file."""
    cure = "name the grammar, as in grammar='jsonl'; `llp-gen list` shows the built-in ones"
    first_names: dict[str, str] = {}
    for name in names:
        if not name:
            raise UsageError(f"a source with no file name does not tell its format; {cure}")
        builtin = _native.builtin_for(name)
        if builtin is None:
            raise UsageError(f"the extension of {name} does not tell its format; {cure}")
        first_names.setdefault(builtin, name)
    if len(first_names) > 1:
        formats = " and ".join(f"{name} is {builtin}" for builtin, name in first_names.items())
        raise UsageError(f"a table has one grammar, but {formats}; read them apart, or {cure}")
    return next(iter(first_names))


def grammar_for(
    given: GrammarLike | None, names: Iterable[str | None], keywords: GrammarKeywords
) -> Grammar:
    """With none given, a built-in, even where a file has that built-in's name."""
    if given is None:
        return Grammar.builtin(_builtin_for(names), **keywords)
    return as_grammar(given, keywords)


class Summary:
    """What a range of text does to a parse, whatever comes before it; from `Engine.summarize`.

    `left + right` is the summary of two ranges that follow each other, and is associative.
    """

    def __init__(self, grammar: Grammar, value: _native.Summary) -> None:
        self._grammar, self._value = grammar, value

    @classmethod
    def from_bytes(cls, grammar: GrammarLike, stored: bytes) -> Summary:
        """The inverse of `to_bytes`. Damaged or foreign bytes raise `UsageError`."""
        grammar = as_grammar(grammar, {})
        return cls(grammar, grammar._compiled.load(bytes(stored)))

    def to_bytes(self) -> bytes:
        """The stored form, with a version, the grammar's fingerprint and a checksum."""
        return self._grammar._compiled.store(self._value)

    @property
    def length(self) -> int:
        """The count of bytes in its range."""
        return self._value.length

    @property
    def verdict(self) -> Literal["accepted", "rejected", "unlexed"]:
        """Taking the range as a whole input. For `unlexed`, only `Engine.check` can tell."""
        return self._grammar._compiled.verdict(self._value)[0]

    @property
    def tokens(self) -> int | None:
        """The count of tokens, if the verdict is `accepted`."""
        return self._grammar._compiled.verdict(self._value)[1]

    def __add__(self, later: Summary) -> Summary:
        if not isinstance(later, Summary):
            return NotImplemented
        if later._grammar != self._grammar:
            try:
                later = Summary.from_bytes(self._grammar, later.to_bytes())
            except UsageError:
                raise UsageError("these summaries are for different grammars") from None
        return Summary(self._grammar, self._grammar._compiled.append(self._value, later._value))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Summary) and self.to_bytes() == other.to_bytes()

    def __reduce__(self) -> tuple[Any, ...]:
        return Summary.from_bytes, (self._grammar, self.to_bytes())

    def __repr__(self) -> str:
        return f"<llp.Summary of {self.length} bytes of {self._grammar.name!r}>"
