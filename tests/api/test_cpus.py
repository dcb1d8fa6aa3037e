"""The default number of threads, under the control groups of a container."""

import os

import pytest

from gfam._base.cpus import usable_cpus

VERSION_1 = "5:cpuset:/\n4:cpu,cpuacct:/docker/a\n0::/\n"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("", {}, 64),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "9000000 100000\n"}, 64),
        ("0::/pod/a\n", {"pod/cpu.max": "400000 100000\n", "pod/a/cpu.max": "800000 100000\n"}, 4),
        ("0::/pod/a\n", {"pod/a/cpu.max": "800000 100000\n", "pod/b/cpu.max": "100000 100000\n"}, 8),
        (VERSION_1, {"cpu,cpuacct/cpu.cfs_quota_us": "100000\n", "cpu,cpuacct/cpu.cfs_period_us": "50000\n"}, 2),
        (VERSION_1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n", "cpu,cpuacct/cpu.cfs_period_us": "50000\n"}, 64),
        ("nonsense\n", {"cpu.max": "1 0"}, 64),
    ],
)
def test_quota(groups, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    contents = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cpus(str(tmp_path)) == expected
