"""Test hosts: machines made of namespaces, on a bridge of their own with no route out.

Each has its own processes, name, network and /tmp. It sees this machine's files read-only, the
network's folder at /mnt, and its home at /run/home. Nothing of it is left when the test ends.
"""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from kfactor.tasks.kernels.cache_folder import cache_folder

from .jobs import BIN

ROOT = Path(__file__).parents[2]
HOME, SINK = "/run/home", 999
#: What keeps Ray from asking for cloud metadata and from reporting, with the file in each home.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{SINK}/",
    "RAY_OVERRIDE_RESOURCES": '{"TPU":0}',
    "AWS_EC2_METADATA_DISABLED": "true",
    "PYTHONPATH": "/mnt/site",
}
SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
#: The kernels that this machine has compiled already, for tests that are not about compiling.
WARM = {"KFACTOR_CACHE_DIR": "/run/kernels"}
_BOOT = """
hostname "$NAME"
ip link set lo up
mount -t tmpfs tmpfs /run
mkdir /run/home /run/kernels /run/tmp /run/sshd
mount --bind "$OWN_HOME" /run/home
mount --bind "$KERNELS" /run/kernels
mount --bind "$FOLDER" /mnt
for file in /mnt/etc/*; do mount --bind "$file" "/etc/${file##*/}"; done
mount -t tmpfs tmpfs /run/tmp
for kept in $KEPT; do mkdir "/run/tmp/$kept"; mount --bind "/tmp/$kept" "/run/tmp/$kept"; done
mount --rbind /run/tmp /tmp
mount -t tmpfs tmpfs /dev/shm
mount -o remount,bind,ro /
exec "$@"
"""


def require(**packages):
    """Fail, naming what to install, unless each program is here. Values are Debian packages."""
    packages |= {"ip": "iproute2", "unshare": "util-linux", "nsenter": "util-linux"}
    missing = {name for tool, name in packages.items() if not shutil.which(tool, path=SYSTEM_PATH)}
    if missing:
        pytest.fail(f"first run: apt-get install {' '.join(sorted(missing))}", pytrace=False)
    if os.geteuid() != 0:
        pytest.fail("test hosts need root", pytrace=False)


class Host:
    """One machine. Its user is root."""

    def __init__(self, folder, name, *, address=None, home="home"):
        self.name, self.address, self.home, self._folder = name, address, folder / home, folder
        self.home.mkdir(exist_ok=True)
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")
        needed = [Path(path).resolve() for path in (sys.prefix, sys.base_prefix, ROOT)]
        settings = {"NAME": name, "FOLDER": folder, "OWN_HOME": self.home, "PATH": SYSTEM_PATH}
        settings["KEPT"] = " ".join({path.parts[2] for path in needed if path.parts[1] == "tmp"})
        settings["KERNELS"] = cache_folder().parent
        words = ["unshare", "--net", "--pid", "--mount-proc", "--uts", "--ipc", "--kill-child"]
        words += ["sh", "-ec", _BOOT, "boot", sys.executable, "-I"]
        words += [Path(__file__).with_name("host_init.py"), str(SINK)]
        self._started = []
        self._outer = subprocess.Popen(
            words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings
        )
        assert self._outer.stdout.readline() == b"up\n"
        self.pid = psutil.Process(self._outer.pid).children()[0].pid

    def _entering(self, words, folder, variables):
        settings = QUIET | {"HOME": HOME, "USER": "root", "PATH": f"{BIN}:{SYSTEM_PATH}"}
        settings |= {"LANG": "C.UTF-8", "OMP_NUM_THREADS": "1"} | variables
        entry = ["nsenter", f"--target={self.pid}", "--all", "env", f"--chdir={folder}"]
        call = {"args": [*entry, *map(str, words)], "env": settings, "stdin": subprocess.DEVNULL}
        return call | {"start_new_session": True}

    def run(self, *words, folder="/mnt", code=0, **variables):
        """A command's standard output and error, once it has ended with this code, or any."""
        log = self._folder / f"{self.name}-last.log"
        with log.open("w") as file:
            call = self._entering(words, folder, variables)
            done = subprocess.run(**call, stdout=file, stderr=file, timeout=1800)
        text = log.read_text(errors="replace")
        assert code in (None, done.returncode), text
        return text

    def start(self, *words, log, folder="/mnt", **variables):
        """Start a command, with its output in a file of the network's folder."""
        with (self._folder / log).open("w") as file:
            call = self._entering(words, folder, variables)
            self._started.append(subprocess.Popen(**call, stdout=file, stderr=file))
        return self._started[-1]

    def hang_up(self, started):
        """End a command that `start` gave, with all below it."""
        for process in psutil.Process(started.pid).children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.terminate()
        started.wait(timeout=120)

    def processes(self):
        """The command lines of all that runs here, but for the first process."""
        own, found = os.readlink(f"/proc/{self.pid}/ns/pid"), []
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                if process.pid != self.pid and os.readlink(f"/proc/{process.pid}/ns/pid") == own:
                    found.append(" ".join(process.cmdline()).strip())
        return list(filter(None, found))

    def attempts_to_leave(self):
        """How often anything here has named an IPv4 address outside the test network."""
        names, counts = Path(f"/proc/{self.pid}/net/snmp").read_text().splitlines()[:2]
        return int(counts.split()[names.split().index("OutNoRoutes")])

    def switch_off(self):
        """As if the plug were pulled."""
        if not self._outer.stdin.closed:
            self.strayed = self.attempts_to_leave()
        self._outer.stdin.close()
        self._outer.stdout.close()
        for process in (*self._started, self._outer):
            process.wait(timeout=120)


@contextlib.contextmanager
def network(folder, **homes):
    """Hosts of these names, as a list. Each value names a home in `folder`, which may be shared."""
    addresses = {name: f"10.77.0.{10 + index}" for index, name in enumerate(homes)}
    known = "".join(f"{address} {name}\n" for name, address in addresses.items())
    files = {
        "hosts": f"127.0.0.1 localhost switch\n{known}",
        "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
        "resolv.conf": "",
        "passwd": f"root:*:0:0::{HOME}:/bin/bash\nsshd:*:100:65534::/run/sshd:/bin/false\n",
        "profile": "",
        "bash.bashrc": "",
    }
    (folder / "etc").mkdir()
    (folder / "site").mkdir()
    shutil.copy(Path(__file__).with_name("host_site.py"), folder / "site/sitecustomize.py")
    for name, text in files.items():
        if Path("/etc", name).exists():
            (folder / "etc" / name).write_text(text)
    with contextlib.ExitStack() as stack:
        switch = Host(folder, "switch", home="switch")
        stack.callback(switch.switch_off)
        switch.run("ip", "link", "add", "bridge0", "up", "type", "bridge")
        hosts = []
        for name, address in addresses.items():
            hosts.append(host := Host(folder, name, address=address, home=homes[name]))
            stack.callback(host.switch_off)
            cable = f"ip link add to-{name} up master bridge0 type veth peer eth0 netns {host.pid}"
            subprocess.run(
                ["nsenter", f"--target={switch.pid}", "--net", *cable.split()], check=True
            )
            host.run("sh", "-ec", f"ip addr add {address}/24 dev eth0; ip link set eth0 up")
            assert "via" not in host.run("ip", "route")
        yield hosts
    assert not {host.name: host.strayed for host in hosts if host.strayed}


def compiled(home):
    """The kernels in a home's cache, each with the time at which it was written."""
    return {path: path.stat().st_mtime_ns for path in home.glob(".cache/kfactor/**/*.nbc")}
