"""Threads, signals, forks and the commands."""

import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import GPU, command, finished, python, write

import llp

# Sparse files cost no disk, and no machine parses this one to its end during a test.
ENDLESS = """
    import llp, sys
    with open("zeros", "wb") as file:
        file.truncate(1 << 41)
    grammar = llp.Grammar(r'ignore = /\\x00/. word = /a/. All -> Row*. Row -> word.')
    engine = llp.Engine(grammar, backend=sys.argv[1])
"""


def interrupted(process):
    assert process.stdout.readline() == b"ready\n"
    process.send_signal(signal.SIGINT)
    return finished(process)


@pytest.mark.parametrize(
    ("backend", "call"),
    [
        ("cpu", "engine.check('zeros')"),
        ("cpu", "engine.read_table('zeros')"),
        ("cpu", "engine.scan_table('zeros').read_all()"),
        ("cpu", "engine.summarize('zeros')"),
        ("sequential", "engine.tree('zeros')"),
        (GPU, "engine.left_parse('zeros')"),
        ("cpu", "engine.read_table('fifo')"),
        ("cpu", "engine.scan_table('fifo').read_all()"),
    ],
)
def test_ctrl_c_interrupts_and_other_threads_run(backend, call):
    os.mkfifo("fifo")
    stalled = os.open("fifo", os.O_RDWR)
    code = f"""{ENDLESS}
    import threading
    threading.Timer(0.3, lambda: print("ready", flush=True)).start()
    try:
        {call}
    except KeyboardInterrupt:
        print("interrupted", engine.check(b"aa").tokens)
    """
    assert interrupted(python(code, backend)) == (0, "interrupted 2\n", "")
    os.close(stalled)


def test_the_gil_is_released_even_where_no_signal_is_awaited():
    # With this interval, only a thread that gives the GIL up lets another run.
    interval, engine, steps = sys.getswitchinterval(), llp.Engine("json"), []
    text = b"[" + b"1," * 20_000_000 + b"1]"
    thread = threading.Thread(target=lambda: steps.append(engine.check(text).tokens))
    sys.setswitchinterval(1000)
    try:
        thread.start()
        steps.append("meanwhile")
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert steps == ["meanwhile", 40_000_003]


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_a_long_read_shows_progress(has_tqdm):
    code = f"""{ENDLESS}
    import signal
    if not {has_tqdm}:
        sys.modules["tqdm.auto"] = None
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(0))
    signal.alarm(3)
    engine.read_table("zeros", progress=True)
    """
    status, _, shown = finished(python(code, "cpu"))
    assert status == 0 and ("/2.20T" if has_tqdm else " of 2,199,023 MB") in shown


def test_a_progress_function_sees_it_grow_and_can_stop_it():
    code = f"""{ENDLESS}
    calls = []
    def show(done, total):
        calls.append(done)
        if len(set(calls)) == 3:
            print(calls == sorted(calls), total)
            raise StopAsyncIteration
    for read in [engine.check, engine.read_table, engine.scan_table]:
        try:
            read("zeros", progress=show)
        except StopAsyncIteration:
            calls.clear()
    """
    assert finished(python(code, "cpu")) == (0, f"True {1 << 41}\n" * 3, "")


def test_threads_share_an_engine(backend):
    engine = llp.Engine("json", backend=backend)

    def work(count):
        text = str(list(range(count))).encode()
        column = engine.read_table(text)["value"].to_numpy()
        return np.array_equal(column, np.arange(count)) and len(engine.tokens(text))

    counts = range(1, 100_000, 9000)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, counts)) == [2 * count + 1 for count in counts]


FORKS = """
    import llp, os, signal, sys, threading
    engine, text = llp.Engine("json", backend=sys.argv[1], threads=3), b"[" + b"1," * 999_999 + b"1]"
    scan = engine.scan_table(text)
    is_over = False
    def keep_busy():
        while not is_over:
            engine.read_table(text)
    busy = threading.Thread(target=keep_busy)
    busy.start()
    for _ in range(5):
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
            continue
        signal.alarm(60)
        on_cpu = llp.Engine(engine.grammar, backend="cpu")
        for read in [lambda: engine.read_table(text), lambda: on_cpu.read_table(text), scan.read_all]:
            try:
                print(read().num_rows, flush=True)
            except RuntimeError as error:
                print(type(error).__name__, "fork" in str(error), flush=True)
        del engine, scan, read
        os._exit(0)
    is_over = True
    busy.join()
    print(scan.read_all().num_rows)
"""


@pytest.mark.parametrize(("backend", "first"), [("cpu", "1000000"), (GPU, "DeviceError True")])
def test_after_a_fork_it_works_or_says_why_not(backend, first):
    status, out, _ = finished(python(FORKS, backend))
    assert (status, out) == (0, f"{first}\n1000000\nRuntimeError True\n" * 5 + "1000000\n")


def test_python_ends_cleanly_with_a_scan_left_open_and_no_display():
    code = f"""
        import io, llp, os
        scan = llp.scan_table(io.BytesIO(b"1\\n" * 3_000_000), "jsonl", backend="{GPU}")
        other = llp.scan_table(b"1\\n" * 3_000_000, "jsonl")
        print(scan.read_next_batch()[0][0], "XDG_RUNTIME_DIR" in os.environ)
    """
    bare = {name: it for name, it in os.environ.items() if name != "XDG_RUNTIME_DIR"}
    assert finished(python(code, env=bare)) == (0, "1 False\n", "")


def test_the_commands():
    assert finished(command("llp-run", "jsonl", "--column=n=."), b"7\n") == (0, "n\n7\n", "")
    assert finished(command("llp-run", "json"), b"[1,]")[0] == 1
    assert "Usage: llp-run" in finished(command("llp-run", "--nothing"))[2]
    assert finished(command("llp-gen", "--version"))[1] == f"llp-gen {llp.__version__}\n"
    assert "fastq" in finished(command("llp-gen", "list"))[1]
    arguments = "json", write("in", "[1]"), "--backend=cpu", "--runs=1"
    assert "cpu" in finished(command("llp-bench", *arguments))[1]


def test_ctrl_c_ends_a_command():
    process = command("llp-run", "jsonl", "--unbuffered", "--column=ready=.")
    process.stdin.write(b"7\n")
    process.stdin.flush()
    assert interrupted(process)[0] == -signal.SIGINT


def test_importing_loads_no_large_library():
    code = "import llp, sys; print({'numpy', 'pyarrow', 'dask'} & sys.modules.keys())"
    assert finished(python(code)) == (0, "set()\n", "")
