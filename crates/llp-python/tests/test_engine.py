"""Grammars, the results other than tables, and summaries."""

import functools
import io
import json
import operator
import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from conftest import GPU, command, finished, sample, write

import llp

LIST = """ignore = / +/. number = /[0-9]+/.
List -> "[" (Item ("," Item)*)? "]". Item [Number] -> number. Item [Nested] -> List."""


@pytest.mark.parametrize("emit", ["tokens", "left-parse", "right-parse", "tree"])
def test_arrays_are_those_of_the_command(emit, backend):
    path = write("in.jsonl", sample("jsonl").read_bytes() * 50)
    assert finished(command("llp-run", "jsonl", path, "--emit", emit, "-o", "out.npy"))[0] == 0
    found = getattr(llp.Engine("jsonl", backend=backend), emit.replace("-", "_"))(path)
    wanted = np.load("out.npy")
    assert found.dtype == wanted.dtype and np.array_equal(found, wanted)


def test_names_and_spans(backend):
    grammar, text = llp.Grammar(LIST), b"[1, [23]]"
    engine = llp.Engine(grammar, backend=backend)
    tree = engine.tree(text)
    numbers = tree[tree["terminal"] == grammar.terminals.index("number")]
    assert [text[node["start"] : node["end"]] for node in numbers] == [b"1", b"23"]
    assert {grammar.productions[it] for it in tree["production"][numbers["parent"]]} == {"Number"}
    report = engine.check(text)
    assert (report.backend, report.tokens, bool(report.adapter)) == (backend, 7, backend == GPU)
    assert llp.Engine("jsonl", backend=backend).tokens(b"").shape == (0,)


@pytest.mark.parametrize("dtype", ["u1", "i1", "<u2", ">u2", "u4", "i4", "i8", "u8"])
def test_token_streams(dtype, backend):
    engine = llp.Engine("json", backend=backend)
    text = json.dumps([{"a": [number, None]} for number in range(3000)]).encode()
    terminals = engine.tokens(text)["terminal"].astype(dtype)
    assert np.array_equal(engine.left_parse(terminals), engine.left_parse(text))
    terminals[9] = 99
    with pytest.raises(llp.ParseError) as raised:
        engine.check(terminals)
    assert (raised.value.offset, raised.value.line) == (9, None)


def test_other_ways_to_give_tokens():
    engine = llp.Engine("json")
    tokens, wanted = engine.tokens(b"[1, 2]"), engine.left_parse(b"[1, 2]")
    np.save("tokens.npy", tokens["terminal"])
    for found in [
        engine.left_parse(tokens),
        engine.left_parse(tokens["terminal"]),
        engine.left_parse("tokens.npy"),
        engine.left_parse(b"[ number , number ]", input="names"),
        engine.left_parse(np.frombuffer(b"[1, 2]", "u1"), input="text"),
    ]:
        assert np.array_equal(found, wanted)
    for bad in [np.zeros((2, 2), int), np.zeros(2)]:
        with pytest.raises(llp.UsageError, match="one-dimensional array of integers"):
            engine.check(bad)
    for rejected in [np.array([-1]), np.array([], int), np.array([], "u1")]:
        with pytest.raises(llp.ParseError):
            engine.check(rejected)


def test_a_grammar_is_pickled_whole():
    grammar = llp.Grammar.open(write("list.llp", LIST), method="lalr")
    Path("list.llp").unlink()
    again = pickle.loads(pickle.dumps(grammar))
    assert (again, again.method, Path(again.name).name) == (grammar, "lalr", "list.llp")
    csv = pickle.dumps(llp.Engine(llp.Grammar.builtin("csv", set={"delimiter": ";"})))
    assert pickle.loads(csv).check(b"1,5;2").tokens == 3
    yacc = llp.Grammar.compile("%token a\n%%\ns: s a | a;", dialect="yacc")
    assert pickle.loads(pickle.dumps(yacc)).terminals == ["a"]


def test_a_bad_grammar_shows_what_the_command_does():
    write("bad.llp", LIST.replace("-> number", "-> nubmer"))
    with pytest.raises(llp.GrammarError) as raised:
        llp.Grammar.open("bad.llp")
    error = pickle.loads(pickle.dumps(raised.value))
    assert str(error) + "\n" == finished(command("llp-run", "bad.llp"))[2]
    assert "did you mean `number`" in str(error) and (error.line, error.column) == (2, 55)
    with pytest.raises(llp.GrammarError, match="jsno"):
        llp.Engine("jsno")
    with pytest.raises(llp.UsageError, match="LR parsing runs on the CPU only"):
        llp.Engine("c", backend=GPU)


@pytest.mark.parametrize("backend", ["cpu", GPU])
def test_summaries_add_up(backend):
    text = json.dumps([{"é": [number, "]"]} for number in range(9000)], ensure_ascii=False).encode()
    engine, path, rng = llp.Engine("json", backend=backend), write("in", text), random.Random(0)
    cuts = [0, *sorted(rng.sample(range(len(text)), 5)), len(text)]
    sources = [path, text, io.BytesIO(text)] * 2
    parts = [engine.summarize(*it) for it in zip(sources, cuts, cuts[1:])]
    whole = functools.reduce(operator.add, pickle.loads(pickle.dumps(parts)))
    assert whole == engine.summarize(path) and whole.length == len(text)
    assert (whole.verdict, whole.tokens) == ("accepted", engine.check(path).tokens)
    assert ((whole + whole).verdict, (whole + whole).tokens) == ("rejected", None)


def test_a_damaged_or_foreign_summary_is_refused():
    summary = llp.Engine("json").summarize(b'[1, {"a": ' * 9)
    stored = summary.to_bytes()
    assert llp.Summary.from_bytes("json", stored) == summary
    with pytest.raises(llp.UsageError, match="damaged"):
        llp.Summary.from_bytes("json", stored[:-1])
    with pytest.raises(llp.UsageError, match="another grammar"):
        llp.Summary.from_bytes("jsonl", stored)
    with pytest.raises(llp.UsageError, match="different grammars"):
        summary + llp.Engine("jsonl").summarize(b"1")
