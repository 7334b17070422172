import csv
import errno
import json
import os
import re
import resource
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from helpers import COMMAND, cli

import gumbelkit
from gumbelkit import InputError, load_sweep, read_sweep, sweep
from gumbelkit.studies.sweeps.journal import open_journal

BASE = "scheme: {matrix: {match: 2, mismatch: -3}, gaps: {open: 5, extend: 2}}\nseed: 1\nbudget: {samples: 2000}\n"
SMALL = BASE + "vary: {gaps.open: [5, 6, -1], gaps.extend: [0, 2]}\n"
LONG = BASE.replace("2000", "30000") + f"vary: {{gaps.open: {list(range(4, 24))}, gaps.extend: [2, 3, 4]}}\n"


def rows_of(path):
    return sorted((row | {"seconds": 0} for row in read_sweep(path)), key=lambda row: row["index"])


@contextmanager
def process(*arguments, **options):
    with subprocess.Popen(list(map(str, arguments)), **{"stderr": subprocess.DEVNULL} | options) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_until(condition):
    for _ in range(24_000):
        if condition():
            return
        time.sleep(0.005)
    pytest.fail("waited too long")


def count_rows(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "s.yaml").write_text(LONG)
    sweep(load_sweep(folder / "s.yaml"), folder / "rows.jsonl", threads=3)
    return folder / "s.yaml", rows_of(folder / "rows.jsonl")


def test_linear_and_failing_schemes_are_rows(write, tmp_path):
    outputs = ["--out", tmp_path / "r.jsonl", "--table", tmp_path / "t.tsv", "--plot", tmp_path / "m.svg"]
    ran = cli("sweep", write("s.yaml", SMALL), *outputs)
    rows = rows_of(tmp_path / "r.jsonl")
    assert [row["status"] for row in rows] == ["linear", "ok", "linear", "ok", "error", "error"]
    assert (ran.status, rows[1]["vary"], "lambda" in rows[0]) == (0, {"gaps.open": 5, "gaps.extend": 2}, False)
    table = list(csv.DictReader((tmp_path / "t.tsv").read_text().splitlines(), delimiter="\t"))
    assert float(table[1]["lambda"]) == pytest.approx(rows[1]["lambda"]["value"])
    assert {"matrix", "open", "extend", "K", "a", "alpha", "sigma"} < table[0].keys()
    assert "linear" in (tmp_path / "m.svg").read_text()


def test_a_rows_result_does_not_depend_on_its_place(tmp_path):
    scheme, found = {"matrix": "PAM30", "gaps": {"open": 9, "extend": 1}}, []
    for name, openings in (("a", [9, 10]), ("b", [12, 10, 9])):
        sweep(
            gumbelkit.make_sweep(scheme=scheme, seed=1, budget={"samples": 2000}, vary={"gaps.open": openings}),
            tmp_path / name,
        )
        found.append({row["vary"]["gaps.open"]: row["lambda"] for row in read_sweep(tmp_path / name)})
    assert all(found[0][key] == found[1][key] for key in found[0])


def test_one_side_of_a_shared_field_can_vary(write):
    plan = load_sweep(write("s.yaml", BASE + "vary: {gaps.insertion.open: [7], frequencies.rows: [[4, 1, 1, 4]]}"))
    (row,) = plan.rows(bytearray(1))
    assert str(row.scheme.gaps) == "deletions 5+2g, insertions 7+2g"
    assert (row.scheme.row_frequencies[0], row.scheme.column_frequencies[0]) == pytest.approx((0.4, 0.25))


def test_a_killed_sweep_resumes_to_the_same_rows(uninterrupted, tmp_path):
    plan, expected = uninterrupted
    out = tmp_path / "r.jsonl"
    with process(*COMMAND, "sweep", plan, "--out", out, "--threads", 1):
        wait_until(lambda: count_rows(out) >= 5)
    assert count_rows(out) < len(expected)
    os.truncate(out, out.stat().st_size - 100)
    assert cli("sweep", plan, "--out", out).status == 0
    assert rows_of(out) == expected


def test_a_sweep_without_a_seed_resumes_with_the_one_it_drew(write, tmp_path):
    plan, out = load_sweep(write("s.yaml", SMALL.replace("seed: 1\n", ""))), tmp_path / "r.jsonl"
    sweep(plan, out)
    expected = rows_of(out)
    out.write_text(out.read_text().splitlines(True)[0])
    sweep(plan, out)
    assert rows_of(out) == expected


@pytest.mark.parametrize(
    "other", [SMALL.replace("seed: 1", "seed: 2"), SMALL.replace("2000", "3000"), SMALL.replace("-3", "-4")]
)
def test_another_sweeps_file_is_left_intact(write, tmp_path, other):
    out = tmp_path / "r.jsonl"
    sweep(load_sweep(write("s.yaml", SMALL)), out)
    out.write_bytes(before := out.read_bytes()[:-10])
    with pytest.raises(InputError, match="different sweep"):
        sweep(load_sweep(write("s.yaml", other)), out)
    assert out.read_bytes() == before


@pytest.mark.parametrize("content", ["my notes", "my notes\n", '{"a": 1}\n'])
def test_a_foreign_file_is_left_intact(write, content):
    out = write("r.jsonl", content)
    assert cli("sweep", write("s.yaml", SMALL), "--out", out).status == 2
    assert out.read_text() == content


def test_a_second_writer_is_refused(write, tmp_path):
    with open_journal(tmp_path / "r.jsonl", "x", 1, 1):
        assert (
            "being written by another process"
            in cli("sweep", write("s.yaml", SMALL), "--out", tmp_path / "r.jsonl").err
        )


def test_a_full_disk_keeps_the_earlier_rows(uninterrupted, tmp_path):
    out = tmp_path / "r.jsonl"
    ran = subprocess.run(
        [*COMMAND, "sweep", uninterrupted[0], "--out", out],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert (ran.returncode, "Traceback" in ran.stderr) == (1, False)
    assert f"The {count_rows(out)} earlier rows are safe" in ran.stderr
    assert [json.loads(line)["status"] for line in out.read_text().splitlines()][:2] == ["ok", "ok"]


def test_records_feed_the_table_and_the_annotation(write, tmp_path):
    fasta = write("q.fa", ">=SUM(A1) x\n" + "AATTACGT" * 20 + "\n>short\nac\n>none\nNNN\n")
    plan, out = write("s.yaml", BASE + "records: {fasta: q.fa, pseudocounts: 8}"), tmp_path / "r.jsonl"
    cli("sweep", plan, "--out", out, "--table", tmp_path / "t.tsv")
    _, short, none = rows_of(out)
    assert (short["scheme"]["frequencies"]["rows"]["A"], none["status"]) == (pytest.approx(0.3), "error")
    assert (tmp_path / "t.tsv").read_text().splitlines()[1].startswith("'=SUM(A1)\t")
    hits = write("h.tsv", "qseqid\tscore\tqlen\tslen\nshort\t30\t100\t100\nnone\t30\t100\t100\n")
    expected = gumbelkit.evalue(gumbelkit.Result.from_dict(short), 30, 100, 100).evalue.value
    assert [line.split("\t")[4] for line in cli("annotate", out, hits).out.splitlines()[1:]] == [
        f"{expected:.3g}",
        "NA",
    ]
    fasta.write_text(fasta.read_text().replace("ac", "aa"))
    assert "different sweep" in cli("sweep", plan, "--out", out).err


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("vary: {gaps.opn: [1]}", "Did you mean 'gaps.open'"),
        ("vary: {gaps.open: 9}", "not a list"),
        ("vary: {matrix: [NOPE]}", "neither"),
    ],
)
def test_a_faulty_sweep_file_is_refused_before_any_row(write, extra, message):
    with pytest.raises(InputError, match=message):
        load_sweep(write("s.yaml", BASE + extra))


DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def scheduler(folder):
    where = folder / "scheduler.json"
    with process(*DASK, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", where, cwd=folder) as running:
        wait_until(lambda: where.exists() and where.read_text().endswith("}"))
        yield json.loads(where.read_text())["address"], running


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes, on loopback only."""
    with ExitStack() as stack:
        address, running = stack.enter_context(scheduler(tmp_path))
        worker = [*DASK, "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny"]
        workers = [stack.enter_context(process(*worker, cwd=tmp_path)) for _ in range(2)]
        import distributed

        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers, running


def test_dask_gives_the_same_rows_though_a_worker_is_killed(uninterrupted, cluster, tmp_path):
    (plan, expected), (address, workers, _), out = uninterrupted, cluster, tmp_path / "r.jsonl"
    with process(*COMMAND, "sweep", plan, "--out", out, "--scheduler", address) as driver:
        wait_until(lambda: count_rows(out) >= 5)
        workers[0].kill()
        assert count_rows(out) < len(expected)
        assert driver.wait(200) == 0
    assert rows_of(out) == expected


def test_a_scheduler_that_dies_is_one_line_of_error(uninterrupted, cluster, tmp_path):
    out, log = tmp_path / "r.jsonl", tmp_path / "log"
    command = *COMMAND, "sweep", uninterrupted[0], "--out", out, "--scheduler", cluster[0]
    with log.open("w") as errors, process(*command, stderr=errors) as driver:
        wait_until(lambda: count_rows(out) >= 2)
        cluster[2].kill()
        assert driver.wait(100) == 1
    assert re.fullmatch(r"Error: The cluster failed: .*scheduler.* to resume.\n", log.read_text())


def test_a_plugin_missing_on_a_worker_is_named(cluster, write, tmp_path, monkeypatch):
    class OnlyHere(gumbelkit.AffineHMM):
        name = "only-here"

    registry = gumbelkit.installed_plugins()
    monkeypatch.setattr(
        registry, "entries", [*registry.entries, type(registry.entries[0])("trial", OnlyHere, "mine", "1")]
    )
    plan = write("s.yaml", SMALL + "method: {trial: only-here}")
    ran = cli("sweep", plan, "--out", tmp_path / "r.jsonl", "--scheduler", cluster[0])
    assert (ran.status, count_rows(tmp_path / "r.jsonl")) == (1, 0)
    assert "lacks a plugin" in ran.err
    assert "'only-here'" in ran.err
    assert sweep(load_sweep(plan), tmp_path / "r.jsonl")["ok"] == 2


def test_a_cluster_that_loses_its_last_worker_ends_the_sweep(uninterrupted, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("gumbelkit.compute.scheduling.cluster.NO_WORKER_SECONDS", 1)

    def kill_all(_):
        for worker in cluster[1]:
            worker.kill()

    with pytest.raises(gumbelkit.GumbelkitError, match=r"no worker.*run the same command to resume"):
        sweep(load_sweep(uninterrupted[0]), tmp_path / "r.jsonl", scheduler=cluster[0], progress=kill_all)
    assert count_rows(tmp_path / "r.jsonl") >= 1


def test_a_search_on_dask_gives_the_local_rows_though_a_worker_is_killed(cluster, write):
    random = np.random.default_rng(0)
    queries, subjects = (
        [(f"s{i}", "".join(random.choice(list("ACDEFGHIKLMNPQRSTVWY"), 90))) for i in range(n)] for n in (330, 20)
    )
    local = gumbelkit.align(queries, subjects, max_evalue=0.3, seed=1)
    remote = gumbelkit.align(
        queries, subjects, max_evalue=0.3, seed=1, scheduler=cluster[0], progress=lambda _: cluster[1][0].kill()
    )
    assert remote == local
    table = write("h", "qseqid\tsseqid\n" + "".join(f"{hit.qseqid}\t{hit.sseqid}\n" for hit in local))
    here, there = (
        list(gumbelkit.annotate(None, table, queries=queries, subjects=subjects, seed=1, scheduler=each))
        for each in (None, cluster[0])
    )
    assert here == there


def test_a_scheduler_without_gumbelkit_is_named(write, tmp_path):
    write("gumbelkit.py", "raise ModuleNotFoundError(\"No module named 'gumbelkit'\", name='gumbelkit')")
    with scheduler(tmp_path) as (address, _):
        ran = cli("sweep", write("s.yaml", SMALL), "--out", tmp_path / "r.jsonl", "--scheduler", address)
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert "The scheduler cannot import gumbelkit" in ran.err


@pytest.mark.parametrize("absent", ["flock", "fcntl"])
def test_a_sweep_runs_where_files_cannot_be_locked(write, tmp_path, monkeypatch, caplog, absent):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse) if absent == "flock" else monkeypatch.setitem(sys.modules, "fcntl", None)
    assert sweep(load_sweep(write("s.yaml", SMALL)), tmp_path / "r.jsonl")["ok"] == 2
    assert "cannot be locked" in caplog.text


def test_ctrl_c_says_how_to_resume(write, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(gumbelkit, "sweep", interrupt)
    ran = cli("sweep", write("s.yaml", SMALL), "--out", tmp_path / "r.jsonl")
    assert (ran.status, "run the same command again to resume" in ran.err) == (130, True)
