"""Check today's code against each release: its public names, its programs and its pickles.

Each release is taken from git history. It and today's code run in processes of their own, with the libraries
of the Python that runs this script.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from releases import RELEASES

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PARTS = ("names", "pickles", "programs")


def git(*arguments: str) -> subprocess.CompletedProcess:
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0"}
    return subprocess.run(["git", *arguments], cwd=ROOT, env=environment, capture_output=True)


def why_missing(commit: str) -> str | None:
    """None if the commit is in git history, or could be fetched into it."""
    if not (ROOT / ".git").exists():
        return "this is not a git repository"
    if git("cat-file", "-e", commit).returncode == 0:
        return None
    if git("remote", "get-url", "origin").returncode != 0:
        return "it is not in git history, and there is no origin to fetch it from"
    fetched = git("fetch", "--quiet", "origin", commit)
    if fetched.returncode != 0:
        return f"it is not in git history, and git fetch said: {fetched.stderr.decode().strip()}"
    return None


def unpack(commit: str, folder: Path) -> None:
    archive = git("archive", commit)
    archive.check_returncode()
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # absent before Python 3.11.4
        files.extractall(folder)


def run(code: Path, work: Path, script: str, *arguments: object) -> bool:
    """Run one of the scripts beside this one, on the skboot that lies in the folder `code`."""
    environment = os.environ | {"PYTHONPATH": str(code), "MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}
    options = {"cwd": work, "env": environment, "text": True}
    # An installed skboot that came first would be compared with itself, and always pass.
    locate = "import importlib.util; print(importlib.util.find_spec('skboot').origin)"
    found = subprocess.check_output([sys.executable, "-c", locate], **options).strip()
    if Path(found) != code / "skboot" / "__init__.py":
        sys.exit(f"skboot should come from {code}, but it comes from {found}.")
    return subprocess.run([sys.executable, HERE / script, *map(str, arguments)], **options).returncode == 0


def check_part(part: str, version: str, release: Path, work: Path) -> bool:
    if part == "programs":
        return run(ROOT, work, "programs.py", release)
    script, record = f"{part}.py", work / f"{part}.record"
    return run(release, work, script, "record", record) and run(ROOT, work, script, "check", record, version)


def check_release(version: str, commit: str, parts: list[str]) -> bool:
    if reason := why_missing(commit):
        print(f"!!!! SKIPPED: nothing was checked against release {version} ({commit[:7]}): {reason}.")
        return True
    print(f"Release {version} ({commit[:7]})", flush=True)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        work = Path(folder).resolve()
        unpack(commit, work / "release")
        checks = [pool.submit(check_part, part, version, work / "release", work) for part in parts]
        passed = [check.result() for check in checks]
    return all(passed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parts = parser.parse_args().only
    passed = [check_release(version, commit, parts) for version, commit in RELEASES.items()]
    sys.exit(0 if all(passed) else "Today's code breaks what was released.")
