"""The systemd unit and the udev rule that `streamclean service` prints."""

import os
import site
import sys
from collections.abc import Iterable
from pathlib import Path

from streamclean.stream.boards import Link

STATE_DIRECTORY = Path("/var/lib/streamclean")
_HIDDEN_FROM_SERVICE = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
_LSL_VARIABLES = ("LSLAPICFG", "PYLSL_LIB")
_GROUPS: dict[Link | None, str] = {"spi": " spi gpio", "ble": " bluetooth"}
"""Beside dialout. Bluetooth LE goes through BlueZ's D-Bus service, and classic Bluetooth through a socket."""

UDEV_RULE = """\
# An FTDI dongle, such as the Cyton's, otherwise holds samples back for up to 16 ms.
ACTION=="add|bind", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"
# A Cyton would take ModemManager's probing for commands.
ATTRS{idVendor}=="0403", ATTRS{idProduct}=="6015", ENV{ID_MM_DEVICE_IGNORE}="1"
"""

_UNIT = """\
# Save as /etc/systemd/system/streamclean.service, then:
#   sudo useradd --system --user-group --shell /usr/sbin/nologin streamclean
#   sudo systemctl enable --now streamclean
# Save these lines, which `streamclean service --udev` prints, as /etc/udev/rules.d/70-streamclean.rules:
{udev_rule}

[Unit]
Description=streamclean: EEG without blinks, over LSL
# liblsl looks for network interfaces only once.
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
User=streamclean
SupplementaryGroups=dialout{groups}
SyslogIdentifier=streamclean
Nice=-5
# Waiting for a device counts as running, and the service stretches the watchdog while it compiles.
TimeoutStartSec=10min
WatchdogSec=60
Restart=always
RestartSec=5

StateDirectory=streamclean
WorkingDirectory={state_directory}
CacheDirectory=streamclean
Environment=NUMBA_CACHE_DIR=/var/cache/streamclean OPENBLAS_NUM_THREADS=1
{extra}
# Left out on purpose: MemoryDenyWriteExecute would stop Numba; PrivateDevices and ProtectClock, the serial ports.
CapabilityBoundingSet=
LockPersonality=yes
NoNewPrivileges=yes
PrivateTmp=yes
ProtectControlGroups=yes
ProtectHome=tmpfs
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
ProtectSystem=strict
RemoveIPC=yes
# liblsl lists the network interfaces through netlink.
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK{families}
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallErrorNumber=EPERM
SystemCallFilter=@system-service

[Install]
WantedBy=multi-user.target
"""


def unit_text(config: Path, file: Path | None = None, record: Path | None = None, link: Link | None = None) -> str:
    """A unit that runs this installation with `config`, and may read `file`, write to `record` and use `link`."""
    variables = {name: Path(os.path.abspath(os.environ[name])) for name in _LSL_VARIABLES if os.environ.get(name)}
    if site.getusersitepackages() in sys.path:  # installed with `pip install --user`
        variables["PYTHONUSERBASE"] = Path(site.getuserbase())
    installation = [Path(sys.prefix), Path(sys.base_prefix), Path(__file__).parent.parent]
    reads = [*installation, config, *variables.values(), *([file] if file else [])]
    if any(path.is_relative_to(Path.home()) for path in (file, record) if path):
        variables["HOME"] = Path.home()  # so that ~ in the options means to the service what it means here
    extra = [f"Environment={_quoted(f'{name}={path}')}" for name, path in variables.items()]
    extra += [f"BindReadOnlyPaths={_quoted(path)}" for path in _outermost(filter(_is_hidden, reads))]
    if record is not None and not record.is_relative_to(STATE_DIRECTORY):
        extra += [
            "# This folder must exist, and belong to the user streamclean.",
            f"{'BindPaths' if _is_hidden(record) else 'ReadWritePaths'}={_quoted(record)}",
        ]
    arguments = [_quoted(word).replace("$", "$$") for word in ("-m", "streamclean", "run", "--config", config)]
    return _UNIT.format(
        udev_rule="\n".join(f"#   {line}" for line in UDEV_RULE.splitlines() if not line.startswith("#")),
        command=" ".join([_quoted(sys.executable), *arguments]),
        groups=_GROUPS.get(link, ""),
        families=" AF_BLUETOOTH" if link == "bluetooth" else "",
        state_directory=STATE_DIRECTORY,
        extra="".join(f"{line}\n" for line in extra),
    )


def _is_hidden(path: Path) -> bool:
    """Home and temporary folders look empty to the service, except for what is bound into them."""
    return any(path.is_relative_to(folder) for folder in _HIDDEN_FROM_SERVICE)


def _outermost(paths: Iterable[Path]) -> list[Path]:
    unique = set(paths)
    return sorted(path for path in unique if unique.isdisjoint(path.parents))


def _quoted(word: object) -> str:
    text = str(word).replace("%", "%%")
    if all(character.isalnum() or character in "/._-=" for character in text):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
