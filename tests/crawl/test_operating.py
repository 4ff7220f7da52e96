"""What a daemon meets in months of running."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from queue import Queue

import httpx
import pytest
from sqlalchemy import make_url

from harvester.catalog.crawl_sources import read_sources
from harvester.config import Settings
from harvester.crawl import cluster, schedule
from harvester.crawl.sources import choose_sources
from harvester.errors import BrokenExtraError, HarvesterError, MissingExtraError
from harvester.imports import import_extra
from harvester.storage import remote
from tests.cli.running import daemon, eventually, harvester, logged
from tests.crawl.crawling import fill_with_files

DENIED = (403, "AccessDenied")


def last_good(crawl):
    with crawl.database.read() as connection:
        return read_sources(connection)[0].last_good


def test_a_crawl_that_can_read_nothing_is_not_good(crawl, s3):
    fill_with_files(s3.folder, 2)
    crawl()
    good = last_good(crawl)
    fill_with_files(s3.folder / "new", 1)
    s3.fault = lambda request: DENIED if request.operation != "list" else None
    for _ in range(13):  # into the back-off, where the failed file is not read again
        assert (crawl(), last_good(crawl)) == ({"unchanged": 2, "failed": 1}, good)
    s3.fault = lambda request: DENIED if request.key == "new/0.nc" else None
    assert crawl()["failed"] == 1 and last_good(crawl) > good


def test_a_crawl_of_an_emptied_prefix_is_not_good(crawl, s3):
    fill_with_files(s3.folder, 1)
    crawl()
    good = last_good(crawl)
    (s3.folder / "0.nc").unlink()
    assert (crawl(), last_good(crawl)) == ({}, good)


def test_an_incomplete_crawl_is_tried_again_with_back_off(crawl, s3, monkeypatch):
    monkeypatch.setattr(schedule, "FIRST_RETRY", timedelta(milliseconds=20))
    monkeypatch.setattr(remote, "ATTEMPTS", 1)
    fill_with_files(s3.folder, 1)
    s3.fault = lambda request: (503, "SlowDown") if len(s3.requests) <= 3 else None
    settings, reports = Settings(sources=[crawl.source], every="1d", workers=1), Queue()
    with closing(
        schedule.Schedule(crawl.database, choose_sources([], settings, {}), settings, reports.put)
    ) as it:
        it.start()
        assert [reports.get(timeout=60).state for _ in range(4)] == ["incomplete"] * 3 + ["complete"]
    assert [schedule.back_off(setbacks) // schedule.FIRST_RETRY for setbacks in (1, 2, 5)] == [1, 2, 16]


def test_crawls_go_on_after_the_temporary_folder_is_cleaned(tmp_path):
    fill_with_files(tmp_path / "data", 1)
    with (
        tempfile.TemporaryDirectory() as temporary,
        daemon("run", "data", "--every", "200ms", cwd=tmp_path, TMPDIR=temporary) as process,
    ):
        eventually(lambda: logged(process, "crawl_ended"))
        shutil.rmtree(temporary)
        fill_with_files(tmp_path / "more", 1)
        (tmp_path / "more").rename(tmp_path / "data/more")
        eventually(lambda: sum(ended["added"] for ended in logged(process, "crawl_ended")) == 2)
        assert not logged(process, "crawl_failed")


def test_a_hangup_reloads_sources_and_exports_unless_the_file_is_wrong(tmp_path):
    for name in "ab":
        fill_with_files(tmp_path / name, 1)
    file, first = tmp_path / "harvester.toml", '[[sources]]\nid = "a"\nurl = "a"\n'
    file.write_text(first)
    with daemon("run", cwd=tmp_path) as process:
        eventually(lambda: logged(process, "crawl_ended"))
        file.write_text("[[sources")
        process.send_signal(signal.SIGHUP)
        assert "harvester.toml" in eventually(lambda: logged(process, "reload_failed"))[0]["message"]
        file.write_text(
            f'history = 5\n{first}{first.replace(chr(34) + "a", chr(34) + "b")}[[exports]]\ndest = "out"'
        )
        process.send_signal(signal.SIGHUP)
        out = tmp_path / "out/items.ndjson"
        eventually(lambda: out.exists() and len(out.read_text().splitlines()) == 2)
        assert [ended["source"] for ended in logged(process, "crawl_ended")] == ["a", "b"]
        assert "history" in logged(process, "restart_needed")[0]["message"]


def test_a_failed_export_shows_and_is_made_up_for_and_forget_triggers_one(tmp_path):
    fill_with_files(tmp_path / "data", 1)
    (tmp_path / "harvester.toml").write_text('[[sources]]\nurl = "data"\n[[exports]]\ndest = "out/here"\n')
    (tmp_path / "out").write_text("in the way")
    assert harvester("harvest", cwd=tmp_path).returncode == 1
    assert "The export to out/here failed" in harvester("status", cwd=tmp_path).stdout
    (tmp_path / "out").unlink()
    assert harvester("harvest", cwd=tmp_path).returncode == 0
    assert json.loads(harvester("status", "--json", cwd=tmp_path).stdout)[0]["failed_exports"] == []
    exported = tmp_path / "out/here/items.ndjson"
    assert exported.read_text() and harvester("forget", "data", cwd=tmp_path).returncode == 0
    assert not exported.read_text()


def test_a_missing_folder_leaves_no_database(tmp_path):
    assert harvester("harvest", "absent", cwd=tmp_path).returncode == 1 and not list(tmp_path.iterdir())


def test_a_dask_cluster_without_workers_is_warned_of_and_fails_the_crawl(crawl, s3, monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_SECONDS", 0.1)
    fill_with_files(s3.folder, 1)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50) as empty:
        crawl.settings["dask"] = empty.scheduler_address
        with pytest.raises(HarvesterError, match="no workers"):
            crawl()
    assert "has no workers; waiting" in caplog.text


@pytest.mark.skipif(not shutil.which("pgbouncer"), reason="PgBouncer is not installed")
@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_it_works_through_pgbouncer_in_transaction_mode(database_url, tmp_path):
    url = make_url(database_url)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    password = f" password={url.password}" if url.password else ""
    fill_with_files(tmp_path / "data", 20)
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        Path(folder, "settings.ini").write_text(
            f"[databases]\n* = host={url.host} port={url.port} user={url.username}{password}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
        )
        user = "nobody" if getpass.getuser() == "root" else None
        command, pooled = (
            ["pgbouncer", "-q", f"{folder}/settings.ini"],
            url.set(port=port).render_as_string(False),
        )
        with subprocess.Popen(command, user=user) as pooler:
            try:
                eventually(lambda: harvester("migrate", "--db", pooled, cwd=tmp_path).returncode == 0)
                with (
                    daemon("run", "data", "--db", pooled, cwd=tmp_path) as process,
                    ThreadPoolExecutor(8) as pool,
                ):
                    assert eventually(lambda: logged(process, "crawl_ended"))[0]["added"] == 20
                    with httpx.Client(base_url=process.root, timeout=60) as client:
                        answers = list(pool.map(client.get, ["/search?bbox=170,0,171,1"] * 200))
                    assert {answer.status_code for answer in answers} == {200}
            finally:
                pooler.terminate()


def test_threads_that_enter_a_cycle_of_imports_from_both_ends_see_whole_modules(tmp_path):
    pause = "import time\ntime.sleep(0.2)\n"
    (tmp_path / "cycle").mkdir()
    (tmp_path / "cycle/__init__.py").write_text(f"{pause}from cycle.inner import VALUE\n")
    (tmp_path / "cycle/inner.py").write_text(f"{pause}VALUE = 1\n")
    script = """if True:
        import importlib, time
        from concurrent.futures import ThreadPoolExecutor
        from harvester.imports import serialise_imports
        serialise_imports()
        def outer():
            import cycle
            return cycle.VALUE
        def inner():
            time.sleep(0.1)
            from cycle.inner import VALUE
            return VALUE
        print([future.result() for future in map(ThreadPoolExecutor(2).submit, (outer, inner))])
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[1, 1]\n", done.stderr


def test_a_broken_import_is_not_a_missing_extra(tmp_path, monkeypatch):
    (tmp_path / "broken_library.py").write_text("import its_absent_dependency")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BrokenExtraError, match="its_absent_dependency"):
        import_extra("broken_library", extra="x", purpose="it")
    with pytest.raises(MissingExtraError):
        import_extra("absent_library.part", extra="x", purpose="it")
