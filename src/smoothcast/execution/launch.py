"""How this process was started: alone, or as one of several tasks of `srun` or `torchrun`."""

import os
import re
import socket
from collections.abc import Mapping
from datetime import timedelta
from ipaddress import ip_address
from typing import Any, NamedTuple

from smoothcast.runtime.errors import InputError, RunError

MEETING = timedelta(minutes=30)  # the longest that tasks or ranks wait for each other


class Address(NamedTuple):
    """Of the key-value store through which tasks and ranks meet."""

    host: str
    port: int

    @property
    def is_local(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def store(self, hosting: bool) -> Any:
        from torch.distributed import TCPStore

        try:
            # torch would listen on every interface.
            own = socket.create_server(self).detach() if hosting and self.is_local else None
            return TCPStore(*self, None, hosting, MEETING, wait_for_workers=False, master_listen_fd=own)
        except (OSError, RuntimeError) as error:
            raise RunError(
                f"Cannot meet at {self.host}:{self.port}: {str(error).splitlines()[0]}."
                " Check MASTER_ADDR and MASTER_PORT."
            ) from None


class Launch(NamedTuple):
    launcher: str
    task: int
    tasks: int
    address: Address
    hosted: bool  # the launcher runs the store itself


def launch_of(environment: Mapping[str, str] = os.environ) -> Launch | None:
    """None for one task. A batch script's own process is one, however many tasks its job was granted."""
    get = environment.get
    if "TORCHELASTIC_RUN_ID" in environment:
        hosted, address = get("TORCHELASTIC_USE_AGENT_STORE") == "True", master_address(environment)
        launch = Launch("torchrun", int(environment["RANK"]), int(environment["WORLD_SIZE"]), address, hosted)
    elif tasks := get("SLURM_STEP_NUM_TASKS"):
        host = (
            "127.0.0.1" if get("SLURM_STEP_NUM_NODES") == "1" else _first_node(get("SLURM_STEP_NODELIST", ""))
        )
        port = 15000 + (int(get("SLURM_JOB_ID", 0)) * 16 + int(get("SLURM_STEP_ID", 0))) % 15000
        address = Address(get("MASTER_ADDR", host), int(get("MASTER_PORT", port)))
        launch = Launch("srun", int(get("SLURM_PROCID", 0)), int(tasks), address, False)
    else:
        return None
    return launch if launch.tasks > 1 else None


def master_address(environment: Mapping[str, str] = os.environ) -> Address:
    if not (environment.get("MASTER_ADDR") and environment.get("MASTER_PORT", "").isdecimal()):
        raise InputError(
            "Several nodes need a launch by srun or torchrun, or else MASTER_ADDR, MASTER_PORT and NODE_RANK."
        )
    return Address(environment["MASTER_ADDR"], int(environment["MASTER_PORT"]))


def _first_node(nodes: str) -> str:
    """Of a list such as `gpu[07-09,12],login`."""
    return re.sub(r"\[(\w+)[^\]]*\]", r"\1", nodes).split(",")[0]
